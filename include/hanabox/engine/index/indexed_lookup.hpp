#pragma once

#include <hanabox/codec/record_view.hpp>
#include <hanabox/engine/api/lookup.hpp>
#include <hanabox/engine/catalog/transaction_context.hpp>

#include <cstddef>
#include <memory>
#include <optional>

namespace hanabox::detail {

/// The look-up of a condition that can be slow to test on an object, as a search of a long text is.
class IndexedLookup : public Lookup {
public:
    /// About an object as it is stored.
    struct Question {
        const TransactionContext& context;
        const EntitySchema& entity;
        Id id = 0;
        const RecordView& record;
        std::size_t first_column = 0; ///< The look-up's columns count from it.
    };

    /// Whether the condition holds, if an index is the quicker way to tell. `memory` is empty at first, and lasts while
    /// the transaction does not write.
    [[nodiscard]] virtual std::optional<bool> ask_index(const Question& question,
                                                        std::shared_ptr<void>& memory) const = 0;

protected:
    ~IndexedLookup() = default;
};

} // namespace hanabox::detail
