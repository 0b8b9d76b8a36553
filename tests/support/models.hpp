// The model floor and stores without C++ types, for tests that must not compile the engine themselves.
#pragma once

#include "test.hpp"

#include <hanabox/model/model.hpp>

/// Throws as `Store::open` would for the same file.
hb::detail::Model load(std::string_view text);
hb::detail::Json json_of(const std::string& text);
std::string text_of(const hb::detail::Model& model);
std::string merged(std::string_view base, std::string_view ours, std::string_view theirs);
std::string repaired(std::string_view text);
std::string recovered(const fs::path& store);

/// A value for each property, by UID, as its stored bytes.
using CellsByUid = std::map<hb::detail::Uid, hb::detail::OwnedCell>;
using Objects = std::map<hb::Id, CellsByUid>;

/// Gives a store a model, as `hanabox migrate` does, and then reads and writes its objects by UID.
class UntypedStore {
public:
    UntypedStore(const fs::path& path, const std::string& model_text);
    explicit UntypedStore(std::shared_ptr<hb::detail::Database> database) : database_(std::move(database)) {}

    [[nodiscard]] Objects objects(hb::detail::Uid entity) const;
    /// `cells` has all the properties that the store was opened with.
    [[nodiscard]] hb::Id put(hb::detail::Uid entity, hb::Id id, const CellsByUid& cells) const;
    [[nodiscard]] hb::Store typed() const { return hb::Store(database_); }

private:
    std::shared_ptr<hb::detail::Database> database_;
};

/// Each use declares another version of the entity that the model calls Item.
#define ITEM(Type, ...) HANABOX_ENTITY((Type, hb::stored_as("Item")), id, __VA_ARGS__)
