#pragma once

#include "flat_columns.hpp"
#include "time_text.hpp"

#include <hanabox/engine/transfer/json_reader.hpp>
#include <hanabox/json/json_splitter.hpp>

namespace hanabox::tool {

/// Reads single values by the rules that JSON has for them. Failures throw `InputError` with the cause alone.
class ScalarParser {
public:
    explicit ScalarParser(std::optional<std::chrono::minutes> utc_offset) : utc_offset_(utc_offset) {}

    /// The bytes of a cell. The text is a number, or what JSON would have inside quotes. A time may be as `time_text`
    /// gives it.
    std::string read(detail::ValueType type, std::string_view text) {
        if (is_moment(type) && text.starts_with(ticks_prefix)) {
            text.remove_prefix(ticks_prefix.size());
            return read({.kind = is_integer(type.kind) ? type.kind : detail::Kind::int64}, text);
        }
        if (type.meaning == detail::Meaning::calendar_day) {
            text = without_midnight(text);
        }
        const bool is_number = !text.empty() && type.kind != detail::Kind::bytes &&
                               type.kind != detail::Kind::fixed_bytes && !is_moment(type) &&
                               type.meaning != detail::Meaning::calendar_day &&
                               text.find_first_not_of("0123456789+-.eE") == std::string_view::npos;
        const bool is_day_in_parts = type.meaning == detail::Meaning::calendar_day && text.starts_with('[') &&
                                     text.find_first_not_of("0123456789-,", 1) == text.size() - 1;
        json_ = "[";
        if (is_number || is_day_in_parts) {
            json_ += text;
        } else {
            detail::append_json_string(json_, text);
        }
        type.kind = type.kind == detail::Kind::id ? detail::Kind::link : type.kind;
        std::string bytes;
        document_.open(json_ += ']').for_each_element([&](detail::JsonCursor& value) {
            bytes = detail::ScalarReader(value, utc_offset_).read(type);
        });
        return bytes;
    }

private:
    /// Spreadsheets and SQL often give a day a time.
    static std::string_view without_midnight(std::string_view text) {
        constexpr std::size_t day_size = 10;
        const bool is_midnight = text.size() > day_size + 1 && (text[day_size] == ' ' || text[day_size] == 'T') &&
                                 text.find_first_not_of("0:.Z", day_size + 1) == std::string_view::npos;
        return is_midnight ? text.substr(0, day_size) : text;
    }

    std::optional<std::chrono::minutes> utc_offset_;
    detail::JsonDocument document_;
    std::string json_;
};

/// Makes objects of one entity from the cells of a table. A column has its default until it is set, and then keeps its
/// value from one object to the next. Failures throw `InputError` with the cause alone.
class RowBuilder {
public:
    RowBuilder(const detail::EntitySchema& entity, std::optional<std::chrono::minutes> utc_offset)
        : options_{.utc_offset = utc_offset}, shape_(detail::JsonShape::of(entity)), reader_(shape_, options_) {
        for (const auto& [position, cell] : shape_.root.defaults) {
            cells_.push_back(cell);
        }
    }
    RowBuilder(const RowBuilder&) = delete;
    RowBuilder& operator=(const RowBuilder&) = delete;

    [[nodiscard]] const detail::JsonShape& shape() const { return shape_; }
    [[nodiscard]] const std::vector<FlatColumn>& columns() const { return columns_; }

    void set(const FlatColumn& column, std::string bytes) {
        if (column.type.kind == detail::Kind::id) {
            id_ = detail::load<Id>(bytes.data());
        } else {
            cells_[column.position()] = {.bytes = std::move(bytes)};
        }
    }

    /// For a type that `takes_null`.
    void set_null(const FlatColumn& column) {
        id_ = column.type.kind == detail::Kind::id ? 0 : id_;
        for (const std::size_t position : column.field->columns) {
            cells_[position] = detail::OwnedCell::blank(shape_.columns[position].type);
        }
    }

    void set_default(const FlatColumn& column) {
        for (const std::size_t position : column.field->columns) {
            cells_[position] = shape_.root.defaults.at(position);
        }
    }

    void set_json(const FlatColumn& column, std::string_view text) {
        read_json(text, [&](detail::JsonCursor& value) {
            const std::span<detail::OwnedCell> read = reader_.read_field(value, *column.field);
            for (const std::size_t position : column.field->columns) {
                cells_[position] = std::move(read[position]);
            }
        });
    }

    /// From a JSON array.
    std::vector<Id> read_ids(std::string_view text) {
        std::vector<Id> ids;
        read_json(text, [&](detail::JsonCursor& value) { reader_.read_targets(value, ids); });
        return ids;
    }

    /// It mentions none of the to-manys.
    void build(detail::DetachedObject& object) const {
        object.id = id_;
        object.targets.assign(shape_.to_manys.size(), std::nullopt);
        detail::RecordWriter writer(shape_.layout, object.record);
        for (std::size_t i = 0; i < cells_.size(); ++i) {
            writer.put(i, cells_[i].view());
        }
    }

private:
    /// The splitter checks the brackets and their depth, which the document takes for granted.
    void read_json(std::string_view text, detail::FunctionRef<void(detail::JsonCursor&)> read) {
        const std::string wrapped = detail::concat({R"({"":)", text, "}"});
        std::string_view unread = wrapped;
        const auto whole_text = [&unread] { return std::exchange(unread, {}); };
        const auto refuse = [text] {
            detail::fail<InputError>({"expected one value in JSON, as in [1, 2], and found ", detail::in_quotes(text)});
        };
        try {
            detail::JsonSplitter(whole_text, SIZE_MAX).next(json_);
        } catch (const InputError&) {
            refuse();
        }
        bool is_alone = json_.size() == wrapped.size();
        document_.open(json_).for_each_member([&](std::string_view /*key*/, detail::JsonCursor& value) {
            if (!std::exchange(is_alone, false)) {
                refuse();
            }
            read(value);
        });
    }

    ImportOptions options_;
    detail::JsonShape shape_;
    std::vector<FlatColumn> columns_ = flat_columns(shape_);
    detail::JsonReader reader_;
    detail::JsonDocument document_;
    std::string json_;
    std::vector<detail::OwnedCell> cells_;
    Id id_ = 0;
};

} // namespace hanabox::tool
