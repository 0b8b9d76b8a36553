#pragma once

#include <hanabox/storage/transaction_scope.hpp>

namespace hanabox::detail {

/// A transaction in which tables may be opened.
class SchemaTransaction {
public:
    SchemaTransaction(Environment& environment, Access access)
        : lock_(lock_outside_transaction(environment)), scope_(environment, access) {}

    [[nodiscard]] ThreadState& thread() const { return scope_.thread(); }
    [[nodiscard]] Transaction& transaction() const { return scope_.transaction(); }
    void commit(Durability durability = Durability::full) { scope_.commit(durability); }

private:
    static std::unique_lock<std::mutex> lock_outside_transaction(Environment& environment) {
        if (environment.this_thread().transaction.is_open()) {
            fail<UsageError>({"Cannot open or copy a store inside one of its own transactions. ",
                              "Do it before or after read or write"});
        }
        return environment.table_opening_lock();
    }

    std::unique_lock<std::mutex> lock_;
    TransactionScope scope_;
};

} // namespace hanabox::detail
