// Keys, and a look at the sealed nodes in a store's file.
#pragma once

#include "test.hpp"

#include <cstdint>
#include <map>

/// The key whose 32 bytes are all that letter.
hb::Encryption key_of(char letter);

/// That of released/format-2/encrypted.mdb.
hb::Encryption guard_passphrase();

/// The sealed bytes of each node, by its number. No one may have the store open, here and below.
std::map<std::uint64_t, std::string> nodes_in(const fs::path& store);

/// Through LMDB, so that only the node is damaged. Empty bytes erase it.
void replace_node(const fs::path& store, std::uint64_t number, const std::string& sealed);

/// The same for any entry of the LMDB file.
void replace_entry(const fs::path& store, const char* table, std::string_view key, const std::string& value);

/// The most decrypted nodes that the thread holds at once during `work`, beside the cache.
std::size_t most_nodes_held(const hb::Store& store, hb::detail::FunctionRef<void()> work);

/// The bytes of its data key, each inverted, so that they are no copy of it.
std::string inverted_data_key(const hb::Store& store);
