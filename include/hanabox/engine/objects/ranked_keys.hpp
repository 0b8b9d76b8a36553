#pragma once

#include <hanabox/core/hash.hpp>
#include <hanabox/storage/transaction.hpp>

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// One owner's sorted set of keys in a table, in which finding the nth takes as long as finding one by its bytes.
///
/// It is a skip list. Level 0 has all keys. Each level above has about one in 64 of those below it, chosen by a hash,
/// with the number of keys from there to the level's next one. The empty key counts those before a level's first.
class RankedKeys {
public:
    RankedKeys(Transaction& transaction, Table table, Id owner)
        : transaction_(transaction), table_(table), owner_(owner) {}

    /// The key must be new, and not empty.
    void insert(std::string_view key) const {
        transaction_.put(table_, stored_key(0, key), "");
        for (int level = 1; level <= top_level; ++level) {
            const std::string previous = before(key, level);
            const std::uint64_t span = weight(level, previous) + 1;
            const std::uint64_t kept = level <= height_of(key) ? sum(level - 1, previous, key) : span;
            set_weight(level, previous, kept);
            set_weight(level, key, span - kept);
        }
    }

    /// The key must be there.
    void erase(std::string_view key) const {
        transaction_.erase(table_, stored_key(0, key));
        for (int level = 1; level <= top_level; ++level) {
            const std::string previous = before(key, level);
            set_weight(level, previous, weight(level, previous) + weight(level, key) - 1);
            set_weight(level, key, 0);
        }
    }

    [[nodiscard]] std::uint64_t size() const { return sum(top_level, "", ""); }

    /// Empty past the end.
    [[nodiscard]] std::string at(std::uint64_t position) const {
        std::string found;
        for (int level = top_level; level >= 0; --level) {
            const bool is_past_end = walk(level, found, [&](std::string_view key, std::uint64_t count) {
                const bool is_beyond = position >= count;
                position -= is_beyond ? count : 0;
                found = key;
                return is_beyond;
            });
            if (is_past_end) {
                return "";
            }
        }
        return found;
    }

    /// The last key before `key`. Empty if there is none.
    [[nodiscard, gnu::noinline]] std::string before(std::string_view key, int level = 0) const {
        const std::string prefix = stored_key(level, "");
        Cursor cursor = transaction_.cursor(table_);
        const bool is_found = cursor.seek_before(stored_key(level, key)) && cursor.key().starts_with(prefix);
        return std::string(is_found ? cursor.key().substr(prefix.size()) : "");
    }

    /// The keys from `first` on. False if `visit` stopped that. It must not write.
    // NOLINTNEXTLINE(modernize-use-nodiscard)
    bool walk(std::string_view first, FunctionRef<bool(std::string_view)> visit) const {
        return walk(0, first, [visit](std::string_view key, std::uint64_t /*count*/) { return visit(key); });
    }

private:
    static constexpr int top_level = 3;

    static int height_of(std::string_view key) { return std::countr_zero(Hasher().add(key).value()) / 6; }

    [[nodiscard, gnu::noinline]] std::string stored_key(int level, std::string_view key) const {
        return std::string(BigEndian(owner_).bytes()).append(1, static_cast<char>(level)).append(key);
    }

    [[gnu::noinline]] bool walk(int level, std::string_view first, // NOLINT(modernize-use-nodiscard)
                                FunctionRef<bool(std::string_view, std::uint64_t)> visit) const {
        const std::string prefix = stored_key(level, "");
        Cursor cursor = transaction_.cursor(table_);
        for (bool more = cursor.seek(stored_key(level, first)); more && cursor.key().starts_with(prefix);
             more = cursor.next()) {
            if (!visit(cursor.key().substr(prefix.size()), level == 0 ? 1 : BigEndian::read(cursor.value()))) {
                return false;
            }
        }
        return true;
    }

    /// The weights from `first` up to `end` or, if that is empty, to the last.
    [[nodiscard]] std::uint64_t sum(int level, std::string_view first, std::string_view end) const {
        std::uint64_t total = 0;
        walk(level, first, [&](std::string_view key, std::uint64_t count) {
            const bool is_inside = end.empty() || key < end;
            total += is_inside ? count : 0;
            return is_inside;
        });
        return total;
    }

    [[nodiscard, gnu::noinline]] std::uint64_t weight(int level, std::string_view key) const {
        const auto stored = transaction_.get(table_, stored_key(level, key));
        return stored ? BigEndian::read(*stored) : 0;
    }

    [[gnu::noinline, gnu::cold]] void set_weight(int level, std::string_view key, std::uint64_t count) const {
        if (count != 0) {
            transaction_.put(table_, stored_key(level, key), BigEndian(count).bytes());
        } else if (key.empty() || level <= height_of(key)) {
            transaction_.erase(table_, stored_key(level, key));
        }
    }

    Transaction& transaction_;
    Table table_;
    Id owner_;
};

} // namespace hanabox::detail
