#pragma once

#include <hanabox/core/base64.hpp>
#include <hanabox/store/encryption_keys.hpp>

#include <charconv>
#include <optional>
#include <string>
#include <string_view>

namespace hanabox::tool {

/// Wipes a string that has held a key, with the room beyond its end.
class WipedString {
public:
    explicit WipedString(std::string its_text) : text(std::move(its_text)) {}
    WipedString(const WipedString&) = delete;
    WipedString& operator=(const WipedString&) = delete;
    ~WipedString() {
        text.resize(text.capacity());
        OPENSSL_cleanse(text.data(), text.size());
    }

    std::string text;
};

/// The characters of a text that may be a key, however an editor or a shell has saved it: without a byte order mark,
/// the zeros of UTF-16 and white space.
inline std::string significant_characters(std::string_view file) {
    for (const std::string_view mark : {"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"}) {
        file.remove_prefix(file.starts_with(mark) ? mark.size() : 0);
    }
    std::string characters;
    characters.reserve(file.size());
    std::ranges::copy_if(file, std::back_inserter(characters),
                         [](char it) { return it != '\0' && it != ' ' && (it < '\t' || it > '\r'); });
    return characters;
}

/// Empty unless it is all pairs of digits.
inline std::string from_hexadecimal(std::string_view digits) {
    std::string bytes(digits.size() / 2, '\0');
    for (std::size_t i = 0; i < bytes.size(); ++i) {
        unsigned char byte = 0;
        if (const char* end = digits.data() + (2 * i) + 2; std::from_chars(end - 2, end, byte, 16).ptr != end) {
            return "";
        }
        bytes[i] = static_cast<char>(byte);
    }
    return bytes;
}

/// The file has the key's 32 bytes as they are, in hexadecimal or in Base64. It may be a pipe. Throws `InputError`,
/// whose message has nothing of the content.
inline Encryption read_key_file(const std::string& path) {
    constexpr std::size_t most = 1024;
    const auto refuse = [&path](std::string_view cause) {
        detail::fail<InputError>({"The key file ", path, " cannot be used: ", cause});
    };
    std::optional<std::string> content;
    try {
        content = detail::platform::read_file(path, most);
    } catch (const std::system_error& error) {
        refuse(error.code().message());
    }
    if (!content) {
        refuse("it does not exist");
    }
    const WipedString file(std::move(content).value_or(""));
    if (file.text.size() == detail::secret_key_size) {
        return encryption_key(file.text);
    }
    const WipedString text(file.text.size() < most ? significant_characters(file.text) : "");
    const WipedString key(text.text.size() == 2 * detail::secret_key_size
                              ? from_hexadecimal(text.text)
                              : detail::from_base64(text.text).value_or(""));
    if (key.text.size() != detail::secret_key_size) {
        refuse("it must hold 32 bytes, or those as 64 hexadecimal digits or in Base64. `openssl rand -hex 32` makes "
               "one. A passphrase goes in HANABOX_PASSPHRASE");
    }
    return encryption_key(key.text);
}

} // namespace hanabox::tool
