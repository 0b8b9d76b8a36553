// Which of the model's entities, properties or relations each declared one is.
#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text.hpp>
#include <hanabox/model/declaration.hpp>
#include <hanabox/model/model.hpp>

#include <algorithm>
#include <span>
#include <string>
#include <vector>

namespace hanabox::detail {

struct DeclaredItem {
    const Facts* facts = nullptr;
    bool is_to_one = false;
};

struct ModelledItem {
    Uid uid = 0;
    std::string name; ///< Without the path of an embedded value around it.
    bool is_to_one = false;
};

/// Matches by pinned UID, then by `renamed_from`, then by name. `prefix` goes before names in messages.
class ItemMatcher {
public:
    [[gnu::cold]] ItemMatcher(std::span<const DeclaredItem> declared, std::span<const ModelledItem> modelled,
                              std::string prefix)
        : declared_(declared), modelled_(modelled), prefix_(std::move(prefix)), matches_(declared.size()) {}

    /// For each declared item, the UID of its match, or 0 if it is new.
    [[gnu::cold]] std::vector<Uid> run() {
        for (std::size_t i = 0; i < declared_.size(); ++i) {
            const Uid pinned = declared_[i].facts->uid;
            if (std::ranges::find(modelled_, pinned, &ModelledItem::uid) != modelled_.end() && !is_taken(pinned)) {
                matches_[i] = pinned;
            }
        }
        while (match_one_rename()) {
        }
        for (std::size_t i = 0; i < declared_.size(); ++i) {
            if (is_open(i)) {
                matches_[i] = free_item_named(declared_[i], declared_[i].facts->stored_name);
            }
        }
        refuse_ambiguous_renames();
        return matches_;
    }

private:
    static bool is_named(const ModelledItem& item, const DeclaredItem& declared, std::string_view name) {
        return is_name_of(item.name, name, item.is_to_one && declared.is_to_one);
    }

    [[nodiscard]] bool is_taken(Uid uid) const { return std::ranges::find(matches_, uid) != matches_.end(); }
    [[nodiscard]] bool is_open(std::size_t i) const { return matches_[i] == 0 && declared_[i].facts->uid == 0; }

    [[nodiscard, gnu::cold]] Uid free_item_named(const DeclaredItem& declared, std::string_view name) const {
        Uid found = 0;
        for (const ModelledItem& item : modelled_) {
            if (is_named(item, declared, name) && !is_taken(item.uid) && (found == 0 || same_name(item.name, name))) {
                found = item.uid;
            }
        }
        return found;
    }

    /// A hint counts only while the new name is not in the model, so it can stay in the code after the rename.
    [[gnu::cold]] bool match_one_rename() {
        for (std::size_t i = 0; i < declared_.size(); ++i) {
            const Facts& facts = *declared_[i].facts;
            if (is_open(i) && !facts.renamed_from.empty() && free_item_named(declared_[i], facts.stored_name) == 0) {
                matches_[i] = free_item_named(declared_[i], facts.renamed_from);
                if (matches_[i] != 0) {
                    return true;
                }
            }
        }
        return false;
    }

    /// Names cannot tell whether a swap has happened yet, nor which of two items that both exist is meant.
    [[gnu::cold]] void refuse_ambiguous_renames() const {
        for (std::size_t i = 0; i < declared_.size(); ++i) {
            const Facts& facts = *declared_[i].facts;
            if (facts.renamed_from.empty() || facts.uid != 0 || matches_[i] == 0) {
                continue;
            }
            if (free_item_named(declared_[i], facts.renamed_from) != 0 || is_in_rename_cycle(facts)) {
                fail<ModelError>(
                    {prefix_, facts.stored_name, " is declared as renamed from ", in_quotes(facts.renamed_from),
                     ", but the model has both names. Replace hb::renamed_from with hb::uid(n), where n is ",
                     "the UID of the one whose data it should have; hb::uid() prints it"});
            }
        }
    }

    [[nodiscard, gnu::cold]] bool is_in_rename_cycle(const Facts& start) const {
        const Facts* at = &start;
        for (std::size_t steps = 0; steps < declared_.size(); ++steps) {
            const auto next = std::ranges::find_if(declared_, [at](const DeclaredItem& item) {
                return item.facts != at && same_name(item.facts->stored_name, at->renamed_from);
            });
            if (next == declared_.end() || next->facts == &start) {
                return next != declared_.end();
            }
            at = next->facts;
        }
        return false;
    }

    std::span<const DeclaredItem> declared_;
    std::span<const ModelledItem> modelled_;
    std::string prefix_;
    std::vector<Uid> matches_;
};

} // namespace hanabox::detail
