// The tables of a data file that may be damaged, read without LMDB. Only a salvage includes this.
#pragma once

#include <hanabox/storage/page_file.hpp>

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace hanabox::detail {

class DamagedTables {
public:
    /// Its key is valid only while it is visited, and the rest for as long as the tables.
    using Entry = PageFile::Entry;

    DamagedTables() = default;
    DamagedTables(const DamagedTables&) = delete;
    DamagedTables& operator=(const DamagedTables&) = delete;
    virtual ~DamagedTables() = default;

    [[nodiscard]] virtual std::vector<std::string> names() const = 0;
    [[nodiscard]] virtual bool has(const std::string& table) const = 0;
    /// How many entries of the list of tables could not be read.
    [[nodiscard]] virtual std::uint64_t unlisted() const = 0;

    /// Visits what is sound, in order, of a table that it has. Returns how many entries it could not reach, or at least
    /// 1 if that is not known. A table is walked once.
    virtual std::uint64_t walk(const std::string& table, FunctionRef<void(const Entry&)> visit) = 0;
    [[nodiscard]] virtual std::string value_of(const Entry& entry) = 0;
};

/// The tables that LMDB keeps itself.
class DamagedLmdbTables final : public DamagedTables {
public:
    /// `file` is known, and must outlive this.
    explicit DamagedLmdbTables(PageFile& file) : file_(file) {
        const auto note = [this](const Entry& table) {
            trees_.emplace(table_name_in(table.key), file_.tree_of(table));
        };
        unlisted_ = file_.walk_what_is_sound(file_.main_tree(), note); // NOLINT(*-prefer-member-initializer)
    }

    [[nodiscard]] std::vector<std::string> names() const override {
        std::vector<std::string> all;
        all.reserve(trees_.size());
        for (const auto& [name, tree] : trees_) {
            all.push_back(name);
        }
        return all;
    }

    [[nodiscard]] bool has(const std::string& table) const override { return trees_.contains(table); }
    [[nodiscard]] std::uint64_t unlisted() const override { return unlisted_; }

    std::uint64_t walk(const std::string& table, FunctionRef<void(const Entry&)> visit) override {
        return file_.walk_what_is_sound(trees_.at(table), visit);
    }

    [[nodiscard]] std::string value_of(const Entry& entry) override { return file_.value_of(entry); }

private:
    PageFile& file_;
    std::map<std::string, PageFile::Tree> trees_;
    std::uint64_t unlisted_ = 0;
};

} // namespace hanabox::detail
