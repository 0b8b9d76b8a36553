#pragma once

#include <hanabox/core/text.hpp>

#include <initializer_list>
#include <stdexcept>

namespace hanabox {

/// The base of every exception that hanabox throws.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// The model file is missing or unsound, or the code disagrees with it.
class ModelError : public Error {
public:
    using Error::Error;
};

/// The model cannot be applied to the store without losing or misreading data.
class SchemaConflict : public Error {
public:
    using Error::Error;
};

/// A put would give two objects the same unique value, key or ID.
class UniqueViolation : public Error {
public:
    using Error::Error;
};

/// A validator, a link, a primary key or a removal rule forbids the change.
class ConstraintViolation : public Error {
public:
    using Error::Error;
};

/// `find_unique` found more than one result.
class NonUniqueResult : public Error {
public:
    using Error::Error;
};

/// The object that the call needs is not in the store.
class NotFound : public Error {
public:
    using Error::Error;
};

/// `max_size`, the disk or the address space has no room for the change.
class StoreFull : public Error {
public:
    using Error::Error;
};

/// The handle belongs to a store that was closed.
class StoreClosed : public Error {
public:
    using Error::Error;
};

/// The store's files cannot be opened, read or written, or are damaged.
class StorageError : public Error {
public:
    using Error::Error;
};

/// Stored bytes fail their checksum. The rest of the store can still be read, and `hanabox salvage` copies it.
class CorruptionError : public StorageError {
public:
    using StorageError::StorageError;
    /// @private
    CorruptionError(const std::string& message, const std::string& entity, std::uint64_t first_id,
                    std::uint64_t last_id)
        : StorageError(message), entity_(entity), first_id_(first_id), last_id_(last_id) {}

    /// The name of the entity, or nothing where the damage is not in an entity's objects.
    [[nodiscard]] std::string_view entity() const noexcept { return entity_.what(); }
    /// The lowest ID that may be affected.
    [[nodiscard]] std::uint64_t first_id() const noexcept { return first_id_; }
    /// The highest ID that may be affected.
    [[nodiscard]] std::uint64_t last_id() const noexcept { return last_id_; }

private:
    std::runtime_error entity_{""}; // A string whose copy cannot throw.
    std::uint64_t first_id_ = 0;
    std::uint64_t last_id_ = 0;
};

/// The store is encrypted and the key is wrong or missing, or a key was given for a store that is not encrypted.
class WrongKey : public StorageError {
public:
    using StorageError::StorageError;
};

/// What was to be imported is malformed, or does not fit the model.
class InputError : public Error {
public:
    using Error::Error;
};

/// The program broke a rule of the API, such as writing inside `read`.
class UsageError : public Error {
public:
    using Error::Error;
};

namespace detail {

/// Throws out of line, so that a message costs the hot path around it nothing.
template <class Exception>
[[noreturn, gnu::noinline, gnu::cold]] void fail(std::initializer_list<MessagePart> message) {
    throw Exception(concat(message));
}

} // namespace detail

} // namespace hanabox
