#pragma once

#include <hanabox/core/path_text.hpp>
#include <hanabox/encryption/user_key.hpp>
#include <hanabox/storage/damaged_tables.hpp>

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace hanabox::detail {

/// The sealed nodes that can be reached in a damaged file, by their numbers.
class DamagedNodes {
public:
    struct Node {
        SealTag tag{};
        std::string bytes;
    };

    /// Throws `WrongKey`, or `StorageError` if both copies of the wrapped key are lost.
    DamagedNodes(DamagedTables& file, const UserKey& key, const std::filesystem::path& folder) : file_(file) {
        std::string record;
        const auto note = [&](const DamagedTables::Entry& entry) {
            if (entry.key.size() == sizeof(std::uint64_t)) {
                places_.emplace(BigEndian::read(entry.key), entry).first->second.key = {};
            } else if (entry.key == key_record_name || entry.key == spare_key_record_name) {
                std::string found = file.value_of(entry);
                record = KeyHeader::in(found) ? std::move(found) : record;
            }
        };
        for (const char* table : {meta_table_name, node_table_name}) {
            if (file.has(table)) {
                file.walk(table, note);
            }
        }
        if (record.empty()) {
            fail<StorageError>({"Cannot salvage ", path_text(folder), ": both copies of its wrapped key are damaged, ",
                                "and nothing can be decrypted without it. Restore it from a backup"});
        }
        key_ = key.unwrap(record, folder);
        cipher_.emplace(key_->key.view());
    }

    [[nodiscard]] const std::shared_ptr<const KeyMaterial>& key() const { return key_; }

    [[nodiscard]] std::vector<std::uint64_t> numbers() const {
        std::vector<std::uint64_t> all;
        all.reserve(places_.size());
        for (const auto& [number, place] : places_) {
            all.push_back(number);
        }
        return all;
    }

    /// Nothing unless the store has written it under that number, at some time.
    [[nodiscard]] std::optional<Node> read(std::uint64_t number) {
        const auto place = places_.find(number);
        const std::string sealed = place != places_.end() ? file_.value_of(place->second) : "";
        if (sealed.size() < Cipher::overhead + sizeof(ValueHeader)) {
            return std::nullopt;
        }
        Node node{.tag = Cipher::tag_of(sealed), .bytes = std::string(sealed.size() - Cipher::overhead, '\0')};
        const bool is_sound = cipher_ && cipher_->open(bytes_of(key_->context_of(number)), sealed, node.bytes.data());
        return is_sound ? std::optional(std::move(node)) : std::nullopt;
    }

private:
    DamagedTables& file_;
    std::map<std::uint64_t, DamagedTables::Entry> places_;
    std::shared_ptr<const KeyMaterial> key_;
    std::optional<Cipher> cipher_;
};

} // namespace hanabox::detail
