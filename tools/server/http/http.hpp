#pragma once
// Requests and responses, apart from any socket.

#include <hanabox/json/json.hpp>

#include <functional>
#include <map>
#include <ostream>

namespace hanabox::tool {

/// An answer other than success. The library's errors are turned into one too.
class HttpError : public Error {
public:
    HttpError(unsigned its_status, const std::string& message) : Error(message), status(its_status) {}

    unsigned status;
};

struct Request {
    /// Throws `HttpError` if `target` is malformed.
    Request(std::string_view its_method, std::string_view target) : method(its_method) {
        const std::size_t mark = std::min(target.find('?'), target.size());
        for (const std::string_view part : split(target.substr(0, mark), '/')) {
            path.push_back(unescaped(part));
        }
        for (const std::string_view pair : split(target.substr(std::min(mark + 1, target.size())), '&')) {
            std::string spaced(pair);
            std::ranges::replace(spaced, '+', ' ');
            const std::size_t equals = std::min(spaced.find('='), spaced.size());
            query.emplace(unescaped(spaced.substr(0, equals)),
                          unescaped(spaced.substr(std::min(equals + 1, spaced.size()))));
        }
    }

    /// A `*` in the pattern stands for any one part of the path.
    [[nodiscard]] bool is(std::string_view wanted_method, std::string_view pattern) const {
        return method == wanted_method &&
               std::ranges::equal(split(pattern, '/'), path, [](auto& a, auto& b) { return a == "*" || a == b; });
    }

    /// Empty if it is absent.
    [[nodiscard]] std::string parameter(const std::string& name) const {
        const auto found = query.find(name);
        return found == query.end() ? "" : found->second;
    }

    /// 0 for no text.
    static std::uint64_t number_in(std::string_view text) {
        const auto number = detail::parse_number<std::uint64_t>(text.empty() ? "0" : text);
        if (!number) {
            throw HttpError(400, detail::in_quotes(text) + " is no whole number");
        }
        return *number;
    }

    std::string method;
    std::vector<std::string> path;
    std::multimap<std::string, std::string> query;
    std::string body;

private:
    static std::vector<std::string_view> split(std::string_view text, char separator) {
        std::vector<std::string_view> parts;
        for (std::size_t at = 0; (at = text.find_first_not_of(separator, at)) < text.size();
             at += parts.back().size()) {
            parts.push_back(text.substr(at, text.find(separator, at) - at));
        }
        return parts;
    }

    static std::string unescaped(std::string_view text) {
        std::string plain;
        for (std::size_t at = 0; at < text.size(); at += text[at] == '%' ? 3U : 1U) {
            const auto byte = text[at] == '%' ? detail::from_hex(text.substr(at + 1, 2)) : std::string(1, text[at]);
            if (!byte || byte->empty()) {
                throw HttpError(400, "The address has a % that starts no escape");
            }
            plain += *byte;
        }
        return plain;
    }
};

struct Response {
    unsigned status = 200;
    std::string type = "application/json";
    std::string body{};
    std::string file_name{}; ///< Makes it a download. Any text will do.
    /// Writes the body, in place of `body`, as fast as the client takes it.
    std::function<void(std::ostream&)> stream{};
};

/// Called on a worker thread.
using Routes = std::function<Response(const Request&)>;

inline Response json_response(const detail::Json& json, unsigned status = 200) {
    return {.status = status, .body = to_string(json, {.indent = "", .line_end = ""}) + "\n"};
}

inline Response error_response(unsigned status, std::string_view message) {
    detail::Json json;
    json.set("error", detail::Json::of_string(message));
    return json_response(json, status);
}

} // namespace hanabox::tool
