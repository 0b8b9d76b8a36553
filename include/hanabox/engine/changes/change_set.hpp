#pragma once
// Changes to objects and links in the form that they take between stores. docs/sync-protocol.md has their bytes.

#include <hanabox/codec/conversion.hpp>
#include <hanabox/core/damage.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/catalog/catalog.hpp>

#include <map>

namespace hanabox::detail {

/// Names an object in every store that has it.
using GlobalId = std::array<char, 16>;

/// What a change is about: an object of an entity, or one link of a to-many.
struct SyncItem {
    Uid kind = 0;
    GlobalId id{};
    GlobalId target{};

    /// Its bytes in messages and in a server's keys, where an object has no target.
    [[nodiscard]] std::string_view key(bool is_link) const {
        return bytes_of(*this).substr(0, sizeof kind + sizeof id + (is_link ? sizeof target : 0));
    }

    static SyncItem of_key(std::string_view key) {
        ByteReader in(key);
        return {.kind = in.take_number<Uid>(),
                .id = in.take_number<GlobalId>(),
                .target = in.done() ? GlobalId{} : in.take_number<GlobalId>()};
    }

    friend bool operator==(const SyncItem&, const SyncItem&) = default;

    struct Hash {
        std::size_t operator()(const SyncItem& item) const {
            return static_cast<std::size_t>(Hasher().add(bytes_of(item)).value());
        }
    };
};

enum class SyncOp : std::uint8_t {
    create, ///< Makes the object, or gives these values to the one that has its global ID.
    offer,  ///< Makes the object unless it exists.
    update,
    amend,  ///< Has each value twice, and sets the second ones if all the first ones hold.
    remove, ///< It has the date of an object that has expired, and then counts only if that still holds.
    link,   ///< In an ordered to-many it has one value: its place.
    unlink,
    move, ///< Gives a link another place, if it is still there.
    /// An amend of fields that the sender's schema change has added. Each is set by itself, unless a user has set it.
    /// `ChangeSet` gives it as an amend with `is_fill`.
    fill,
};

constexpr bool is_about_link(SyncOp op) {
    return op >= SyncOp::link && op <= SyncOp::move;
}

/// In a delivery, the target of a to-one that leads out of the client's view.
inline constexpr GlobalId hidden_target{};

/// A to-one travels as its target's global ID, or null.
constexpr ValueType wire_type(ValueType type) {
    return type.kind == Kind::link ? ValueType{.kind = Kind::uuid, .optional_levels = 1} : type;
}

inline constexpr ValueType link_place_type{.kind = Kind::fixed_bytes, .parameter = 16};

/// Builds the bytes that `ChangeSet` reads, one change at a time.
class ChangeSetWriter {
public:
    [[nodiscard]] std::size_t size() const { return changes_.size(); }

    void begin(SyncOp op, const SyncItem& item) {
        changes_.append(bytes_of(op)).append(item.key(is_about_link(op)));
        count_at_ = changes_.size();
        changes_.append(sizeof(std::uint32_t), '\0');
    }

    /// For a link of that relation, unless the place is empty.
    void add_place(Uid relation, std::string_view place) {
        if (!place.empty()) {
            add_value(relation, link_place_type, {.bytes = place});
        }
    }

    [[gnu::cold]] void add_value(const PropertyModel& property, Cell cell) {
        add_value(property.id.uid, property.type, cell);
    }

    void add_value(Uid property, ValueType type, Cell cell) {
        const auto [known, is_new] = numbers_.try_emplace(property, numbers_.size());
        if (is_new) {
            layout_.properties.push_back(property);
            layout_.types.push_back(type);
        }
        const auto number = static_cast<std::uint32_t>(known->second);
        append_element(changes_.append(bytes_of(number)), wire_type(type), cell);
        const std::uint32_t count = load<std::uint32_t>(&changes_[count_at_]) + 1;
        std::memcpy(&changes_[count_at_], &count, sizeof count);
    }

    /// Leaves the writer empty.
    std::string take() {
        std::string bytes = packed(layout_) + changes_;
        *this = {};
        return bytes;
    }

private:
    StoredLayout layout_;
    std::map<Uid, std::uint64_t> numbers_; ///< Wider than it needs, to share the code of the engine's other such map.
    std::string changes_;
    std::size_t count_at_ = 0;
};

struct SyncValue {
    Uid property = 0;
    ValueType type;
    Cell cell; ///< Of `wire_type(type)`.
};

struct SyncChange {
    SyncOp op = SyncOp::create;
    SyncItem item;
    std::span<const SyncValue> values;
    std::string_view place{}; ///< Of a link, if it has one.
    bool is_fill = false;
    std::optional<SyncValue> expired_at{}; ///< The value of a removal, which is not among the `values`.
};

/// Runs `parse` on bytes from another program, for which what is cut short is bad input and no damaged store.
template <class Parse>
auto parsing_foreign(Parse parse) {
    try {
        return parse();
    } catch (const StorageError& error) {
        fail<InputError>({"the message is malformed: ", cause_of_damage(error)});
    }
}

/// It borrows the bytes. Throws `InputError` unless every value is one of its type.
class ChangeSet {
public:
    explicit ChangeSet(std::string_view bytes) {
        parsing_foreign([&] { read(ByteReader(bytes)); });
    }

    ChangeSet(const ChangeSet&) = delete;
    ChangeSet& operator=(const ChangeSet&) = delete;
    ~ChangeSet() = default;

    [[nodiscard]] const Vector<SyncChange>& changes() const { return changes_; }

private:
    static void require(bool holds, std::string_view otherwise) {
        if (!holds) {
            fail_damaged(otherwise);
        }
    }

    void read(ByteReader in) {
        StoredLayout layout;
        unpack(in, layout);
        require(layout.properties.size() == layout.types.size() &&
                    std::ranges::count(layout.types, Kind::id, &ValueType::kind) == 0,
                "its list of properties is inconsistent");
        std::vector<std::size_t> starts;
        while (!in.done()) {
            starts.push_back(values_.size());
            read_change(in, layout);
        }
        starts.push_back(values_.size());
        for (std::size_t i = 0; i < changes_.size(); ++i) {
            changes_[i].values = std::span(values_).subspan(starts[i], starts[i + 1] - starts[i]);
        }
    }

    void read_change(ByteReader& in, const StoredLayout& layout) {
        SyncChange& change = changes_.emplace_back();
        change.op = in.take_number<SyncOp>();
        require(change.op <= SyncOp::fill, "a change is of no known kind");
        change.is_fill = change.op == SyncOp::fill;
        change.op = change.is_fill ? SyncOp::amend : change.op;
        change.item.kind = in.take_number<Uid>();
        change.item.id = in.take_number<GlobalId>();
        change.item.target = is_about_link(change.op) ? in.take_number<GlobalId>() : GlobalId{};
        auto count = in.take_number<std::uint32_t>();
        if (change.op == SyncOp::move || (change.op == SyncOp::link && count != 0)) {
            const auto number = in.take_number<std::uint32_t>();
            require(count == 1 && number < layout.types.size() && layout.types[number] == link_place_type,
                    "a link has a value that is not its place");
            change.place = in.take(link_place_type.fixed_size());
            return;
        }
        if (change.op == SyncOp::remove && count == 1) {
            change.expired_at = take_value(in, layout);
            return;
        }
        require(count == 0 || (change.op < SyncOp::remove && (change.op != SyncOp::amend || count % 2 == 0)),
                "a change has values that it cannot use");
        for (; count > 0; --count) {
            values_.push_back(take_value(in, layout));
        }
    }

    static SyncValue take_value(ByteReader& in, const StoredLayout& layout) {
        const auto number = in.take_number<std::uint32_t>();
        require(number < layout.types.size(), "a value is of no listed property");
        const ValueType type = wire_type(layout.types[number]);
        const Cell cell = take_element(in, type);
        require(is_well_formed(type, cell), "a value is not of its type");
        return {.property = layout.properties[number], .type = layout.types[number], .cell = cell};
    }

    Vector<SyncChange> changes_;
    Vector<SyncValue> values_;
};

/// One commit of one store. Its numbers rise, and each open of a store is another origin, so that copies and
/// restored backups never use a pair again.
struct SyncTransaction {
    std::uint64_t origin = 0;
    std::uint64_t number = 0;
    std::string_view changes;

    static auto members(auto& it) { return std::tie(it.origin, it.number, it.changes); }
};

inline constexpr std::size_t max_sync_transaction_size = 256U << 20U;

} // namespace hanabox::detail
