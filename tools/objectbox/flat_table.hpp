#pragma once

#include <hanabox/core/bytes.hpp>

#include <flatbuffers/flatbuffers.h>

#include <optional>
#include <string>
#include <vector>

namespace hanabox::tool {

[[noreturn]] inline void fail_malformed_buffer() {
    throw InputError("it is no valid FlatBuffer of that type");
}

/// A FlatBuffers table without a schema. Each read is verified first, and throws `InputError` if that fails.
class FlatTable {
public:
    FlatTable(const flatbuffers::Table* table, flatbuffers::Verifier& verifier) : table_(table), verifier_(verifier) {
        require(table->VerifyTableStart(verifier) && verifier.EndTable());
    }

    [[nodiscard]] bool has(unsigned field) const { return field <= last_field && table_->CheckField(slot(field)); }

    /// The field's bytes in place. It must be present, as for all that follow but `number` and `tables`.
    [[nodiscard]] std::string_view scalar(unsigned field, std::size_t size) const {
        const std::uint8_t* start = table_->GetAddressOf(slot(field));
        require(verifier_.VerifyFromPointer(start, size));
        return {reinterpret_cast<const char*>(start), size};
    }

    /// Whether the byte after the field's first belongs to something else.
    [[nodiscard]] bool is_one_byte_wide(unsigned field) const {
        const unsigned start = table_->GetOptionalFieldOffset(slot(field));
        const auto* vtable = reinterpret_cast<const char*>(table_->GetVTable());
        bool is_followed = start % 2 != 0;
        // The vtable's second entry is the table's size.
        for (std::size_t at = 2; at < detail::load<std::uint16_t>(vtable); at += 2) {
            is_followed = is_followed || detail::load<std::uint16_t>(vtable + at) == start + 1;
        }
        return is_followed;
    }

    template <class Number>
    [[nodiscard]] Number number(unsigned field) const {
        return has(field) ? detail::load<Number>(scalar(field, sizeof(Number)).data()) : Number{};
    }

    [[nodiscard]] std::string_view string(unsigned field) const {
        const auto* text = target<flatbuffers::String>(field);
        require(verifier_.VerifyString(text));
        return {text->c_str(), text->size()};
    }

    [[nodiscard]] std::string_view vector(unsigned field, std::size_t element_size) const {
        const auto* items = target<flatbuffers::Vector<std::uint8_t>>(field);
        require(verifier_.VerifyVectorOrString(reinterpret_cast<const std::uint8_t*>(items), element_size));
        return {reinterpret_cast<const char*>(items->Data()), items->size() * element_size};
    }

    [[nodiscard]] std::vector<std::string_view> strings(unsigned field) const {
        const auto* items = target<flatbuffers::Vector<flatbuffers::Offset<flatbuffers::String>>>(field);
        require(verifier_.VerifyVector(items) && verifier_.VerifyVectorOfStrings(items));
        std::vector<std::string_view> texts;
        for (const flatbuffers::String* text : *items) {
            texts.emplace_back(text->c_str(), text->size());
        }
        return texts;
    }

    [[nodiscard]] std::vector<FlatTable> tables(unsigned field) const {
        std::vector<FlatTable> all;
        if (has(field)) {
            const auto* items = target<flatbuffers::Vector<flatbuffers::Offset<flatbuffers::Table>>>(field);
            require(verifier_.VerifyVector(items));
            for (const flatbuffers::Table* table : *items) {
                all.emplace_back(table, verifier_);
            }
        }
        return all;
    }

    static void require(bool holds) {
        if (!holds) {
            fail_malformed_buffer();
        }
    }

private:
    static constexpr unsigned last_field = 32'000;

    static flatbuffers::voffset_t slot(unsigned field) { return static_cast<flatbuffers::voffset_t>(4 + (2 * field)); }

    template <class Target>
    [[nodiscard]] const Target* target(unsigned field) const {
        require(has(field) && table_->VerifyOffset(verifier_, slot(field)));
        return table_->GetPointer<const Target*>(slot(field));
    }

    const flatbuffers::Table* table_;
    flatbuffers::Verifier& verifier_;
};

/// A copy of one stored value, since LMDB does not align it.
class FlatBuffer {
public:
    explicit FlatBuffer(std::string_view stored) : bytes_(copy_of(stored)), verifier_(bytes_.data(), bytes_.size()) {}

    FlatTable root() {
        const std::size_t offset = verifier_.VerifyOffset(0);
        FlatTable::require(offset != 0);
        return {reinterpret_cast<const flatbuffers::Table*>(bytes_.data() + offset), verifier_};
    }

private:
    static std::vector<std::uint8_t> copy_of(std::string_view stored) {
        FlatTable::require(stored.size() >= 8 && stored.size() < FLATBUFFERS_MAX_BUFFER_SIZE);
        return {stored.begin(), stored.end()};
    }

    std::vector<std::uint8_t> bytes_;
    flatbuffers::Verifier verifier_;
};

} // namespace hanabox::tool
