// All the cryptography, done by OpenSSL. docs/format.md has the construction.
#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/encryption/secret.hpp>

#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/params.h>
#include <openssl/rand.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

static_assert(OPENSSL_VERSION_NUMBER >= 0x30000000, "hanabox: encryption needs OpenSSL 3.0 or later");

namespace hanabox::detail {

inline constexpr std::size_t secret_key_size = 32;

/// GCM's tag. Without the key, no one can make other bytes that have it.
using SealTag = std::array<char, 16>;

inline void check_openssl(bool has_worked, std::string_view action) {
    if (!has_worked) [[unlikely]] {
        const char* reason = ERR_reason_error_string(ERR_get_error());
        ERR_clear_error();
        fail<StorageError>({"OpenSSL cannot ", action, ": ", reason != nullptr ? reason : "it gives no reason"});
    }
}

inline const unsigned char* to_openssl(const char* bytes) {
    return reinterpret_cast<const unsigned char*>(bytes);
}

inline unsigned char* to_openssl(char* bytes) {
    return reinterpret_cast<unsigned char*>(bytes);
}

/// Keeps OpenSSL working to the end of the program, when a store in a static variable may still have writes to finish.
/// Only the first call into OpenSSL can ask for that, so it is made before `main`.
inline const bool is_openssl_kept = OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, nullptr) == 1;

inline void fill_with_random(std::span<char> bytes) {
    check_openssl(RAND_bytes(to_openssl(bytes.data()), static_cast<int>(bytes.size())) == 1, "get random numbers");
}

/// scrypt with N = 2 ^ `cost`, r = 8 and p = 1, which takes N KiB of memory.
inline Secret stretch_passphrase(std::string_view passphrase, std::string_view salt, unsigned cost) {
    const std::uint64_t rounds = std::uint64_t{1} << cost;
    Secret key(secret_key_size);
    check_openssl(EVP_PBE_scrypt(passphrase.data(), passphrase.size(), to_openssl(salt.data()), salt.size(), rounds, 8,
                                 1, 2048 * rounds, to_openssl(key.data()), key.size()) == 1,
                  "derive a key from the passphrase");
    return key;
}

/// Seals and opens with AES-256-GCM under subkeys of one key, for one thread at a time.
///
/// Sealed bytes are a salt, a nonce, the ciphertext and the tag, and the subkey is the HMAC-SHA256 of the salt. Both
/// salt and nonce are random, so nothing that a crash, a rollback or a copy could bring back decides them.
class Cipher {
public:
    static constexpr std::size_t salt_size = 16;
    static constexpr std::size_t nonce_size = 12;
    static constexpr std::size_t overhead = salt_size + nonce_size + sizeof(SealTag);

    explicit Cipher(std::string_view key) {
        const std::unique_ptr<EVP_MAC, Free> hmac(EVP_MAC_fetch(nullptr, "HMAC", nullptr));
        mac_.reset(hmac ? EVP_MAC_CTX_new(hmac.get()) : nullptr);
        std::string digest = "SHA256";
        const std::array settings{OSSL_PARAM_construct_utf8_string("digest", digest.data(), 0),
                                  OSSL_PARAM_construct_end()};
        check_openssl(mac_ && context_ &&
                          EVP_MAC_init(mac_.get(), to_openssl(key.data()), key.size(), settings.data()) == 1 &&
                          EVP_CipherInit_ex2(context_.get(), EVP_aes_256_gcm(), nullptr, nullptr, 1, nullptr) == 1,
                      "set up AES-256-GCM and HMAC-SHA256");
    }

    /// The next `seal` draws new random numbers. Those that are left do not wait in memory, which may be cloned.
    void end_batch() { nonces_used_ = nonces_for_a_salt; }

    /// Writes `overhead` bytes more than `plain` has. They open only with the same `context`.
    SealTag seal(std::string_view context, std::string_view plain, char* sealed) {
        if (nonces_used_ == nonces_for_a_salt) {
            fill_with_random(random_);
            nonces_used_ = 0;
        }
        std::copy_n(random_.data(), salt_size, sealed);
        std::copy_n(&random_[salt_size + (nonces_used_++ * nonce_size)], nonce_size, sealed + salt_size);
        char* ciphertext = sealed + salt_size + nonce_size;
        transform(true, sealed, context, plain, ciphertext);
        SealTag tag{};
        check_openssl(finish() &&
                          EVP_CIPHER_CTX_ctrl(context_.get(), EVP_CTRL_AEAD_GET_TAG, sizeof tag, tag.data()) > 0,
                      "encrypt");
        std::ranges::copy(tag, ciphertext + plain.size());
        return tag;
    }

    [[nodiscard]] std::string seal(std::string_view context, std::string_view plain) {
        std::string sealed(plain.size() + overhead, '\0');
        seal(context, plain, sealed.data());
        return sealed;
    }

    /// `sealed` has at least `overhead` bytes.
    static SealTag tag_of(std::string_view sealed) {
        SealTag tag{};
        sealed.copy(tag.data(), tag.size(), sealed.size() - tag.size());
        return tag;
    }

    /// Writes `overhead` bytes fewer than `sealed` has. If it returns false, they mean nothing.
    [[nodiscard]] bool open(std::string_view context, std::string_view sealed, char* out) {
        if (sealed.size() < overhead) {
            return false;
        }
        SealTag tag = tag_of(sealed);
        transform(false, sealed.data(), context, sealed.substr(salt_size + nonce_size, sealed.size() - overhead), out);
        check_openssl(EVP_CIPHER_CTX_ctrl(context_.get(), EVP_CTRL_AEAD_SET_TAG, sizeof tag, tag.data()) > 0,
                      "decrypt");
        return finish();
    }

private:
    /// So few that a repeated nonce is out of the question, and enough to spread the cost of a subkey.
    static constexpr std::size_t nonces_for_a_salt = 64;

    /// OpenSSL wipes the keys in what it frees.
    struct Free {
        void operator()(EVP_MAC* mac) const { EVP_MAC_free(mac); }
        void operator()(EVP_MAC_CTX* context) const { EVP_MAC_CTX_free(context); }
        void operator()(EVP_CIPHER_CTX* context) const { EVP_CIPHER_CTX_free(context); }
    };

    void use_subkey(const std::string& salt) {
        salt_.clear();
        Secret subkey(secret_key_size);
        std::size_t size = 0;
        check_openssl(
            EVP_MAC_init(mac_.get(), nullptr, 0, nullptr) == 1 &&
                EVP_MAC_update(mac_.get(), to_openssl(salt.data()), salt.size()) == 1 &&
                EVP_MAC_final(mac_.get(), to_openssl(subkey.data()), &size, subkey.size()) == 1 &&
                EVP_CipherInit_ex2(context_.get(), nullptr, to_openssl(subkey.data()), nullptr, -1, nullptr) == 1,
            "derive a subkey");
        salt_ = salt;
    }

    /// `head` is the salt and the nonce.
    void transform(bool encrypts, const char* head, std::string_view context, std::string_view in, char* out) {
        if (const std::string_view salt(head, salt_size); salt != salt_) {
            use_subkey(std::string(salt));
        }
        bool has_worked = EVP_CipherInit_ex2(context_.get(), nullptr, nullptr, to_openssl(head + salt_size),
                                             encrypts ? 1 : 0, nullptr) == 1 &&
                          update(context, nullptr);
        constexpr std::size_t most_at_once = 1U << 30U;
        for (std::size_t done = 0; has_worked && done < in.size(); done += most_at_once) {
            has_worked = update(in.substr(done, most_at_once), out + done);
        }
        check_openssl(has_worked, encrypts ? "encrypt" : "decrypt");
    }

    bool update(std::string_view in, char* out) {
        int written = 0;
        return EVP_CipherUpdate(context_.get(), to_openssl(out), &written, to_openssl(in.data()),
                                static_cast<int>(in.size())) == 1;
    }

    bool finish() {
        std::array<unsigned char, EVP_MAX_BLOCK_LENGTH> nothing{};
        int written = 0;
        return EVP_CipherFinal_ex(context_.get(), nothing.data(), &written) == 1;
    }

    std::unique_ptr<EVP_MAC_CTX, Free> mac_;
    std::unique_ptr<EVP_CIPHER_CTX, Free> context_{EVP_CIPHER_CTX_new()};
    std::string salt_; ///< Of the subkey that `context_` has.
    std::array<char, salt_size + (nonces_for_a_salt * nonce_size)> random_{};
    std::size_t nonces_used_ = nonces_for_a_salt;
};

} // namespace hanabox::detail
