// Where the tool gets its keys, and the commands that change a store's.
#include "../store_access.hpp"
#include "commands.hpp"
#include "key_file.hpp"
#include "progress_bar.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/store/key_changes.hpp>

#include <cstdlib>
#include <cstring>

namespace hanabox::tool {

using namespace detail;

namespace {

constexpr const char* passphrase_variable = "HANABOX_PASSPHRASE";
constexpr const char* new_passphrase_variable = "HANABOX_NEW_PASSPHRASE";

/// The file comes first. The variable's text is wiped, since other programs of the user can read the environment.
Encryption key_from(const std::optional<std::string>& file, const char* variable) {
    char* text = std::getenv(variable); // NOLINT(concurrency-mt-unsafe): no thread has started.
    const std::size_t size = text != nullptr ? std::strlen(text) : 0;
    Encryption key;
    if (file) {
        key = read_key_file(*file);
    } else if (text != nullptr && size == 0) { // Such as a script's mistake, which must not make a plain store.
        fail<UsageError>({variable, " is empty. Give it the passphrase, or unset it"});
    } else if (text != nullptr) {
        key = passphrase({text, size});
    }
    if (size > 0) {
        OPENSSL_cleanse(text, size);
    }
    return key;
}

Encryption require_given(Encryption key, std::string_view what, const char* flag, const char* variable) {
    if (source_of(key) == nullptr) {
        fail<UsageError>({"This needs ", what, ". Give ", flag, " FILE, or set ", variable});
    }
    return key;
}

Encryption required_store_key(std::string_view what) {
    return require_given(store_key().encryption, what, "--key-file", passphrase_variable);
}

/// Such as a model file, which has the names that the store hides.
void warn_of_other_files(const std::string& store) {
    std::vector<std::string> others;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(store)) {
        const std::string name = entry.path().lexically_relative(store);
        if (entry.is_regular_file() && name != data_file_name && name != lock_file_name &&
            name != high_water_file_name) {
            others.push_back(in_quotes(name));
        }
    }
    std::ranges::sort(others);
    if (!others.empty()) {
        print_warnings({"the folder also holds " + join(others, ", ") + ", which stays as it is"});
    }
}

} // namespace

void take_store_key(const KeyArguments& given) {
    store_key().encryption = key_from(given.file, passphrase_variable);
    store_key().cache_size = given.cache_size.value_or(default_encryption_cache_size);
}

std::string advice_on_keys() {
    return source_of(store_key().encryption) != nullptr
               ? ""
               : concat({". Give --key-file FILE, or set ", passphrase_variable});
}

void encrypt_store(const std::string& store) {
    encrypt(store, required_store_key("the key to encrypt with"), ProgressBar("Encrypting").progress());
    std::cout << "encrypted " << store << '\n';
    std::cerr << "Plain copies and backups are not erased, and the old file's blocks stay on the disk until they are "
                 "reused. Without the key, no one can open the store.\n";
    warn_of_other_files(store);
}

void decrypt_store(const std::string& store) {
    decrypt(store, required_store_key("the store's key"), ProgressBar("Decrypting").progress());
    std::cout << "decrypted " << store << '\n';
    std::cerr << "Anyone who can read the folder can now read the data. Earlier copies and backups are not erased, and "
                 "still need the key.\n";
}

void rekey_store(const std::string& store, const std::optional<std::string>& new_key_file) {
    const Encryption old_key = required_store_key("the store's key");
    const Encryption new_key = key_from(new_key_file, new_passphrase_variable);
    rekey(store, old_key, require_given(new_key, "the new key", "--new-key-file", new_passphrase_variable),
          ProgressBar("Encrypting").progress());
    std::cout << "gave " << store << " the new key\n";
    std::cerr << "Earlier copies and backups are not erased, and still open with the old key. So does the old file, "
                 "whose blocks stay on the disk until they are reused.\n";
}

} // namespace hanabox::tool
