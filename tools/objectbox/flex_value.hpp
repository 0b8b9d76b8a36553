#pragma once
// ObjectBox's flex properties are FlexBuffers. Failures throw `InputError` with the cause alone.

#include <hanabox/core/function_ref.hpp>
#include <hanabox/json/json_scalar_writer.hpp>

#include <flatbuffers/flexbuffers.h>

#include <map>

namespace hanabox::tool {

/// One flex property, read for an `hb::Flex` or an `hb::Any`.
class FlexValue {
public:
    explicit FlexValue(std::string_view stored) : bytes_(stored.begin(), stored.end()) {
        std::vector<std::uint8_t> visited;
        if (!stored.empty() && !flexbuffers::VerifyBuffer(bytes_.data(), bytes_.size(), &visited)) {
            refuse();
        }
    }

    [[nodiscard]] bool is_single() const { return bytes_.empty() || !root().IsAnyVector(); }

    /// The bytes of an `hb::Flex`, which for a single value are those of an `hb::Any`.
    [[nodiscard]] std::string to_flex() const {
        std::size_t room = most_bytes();
        return bytes_.empty() ? "" : encode(root(), detail::max_flex_depth, room);
    }

    /// The bytes of an `hb::Any`. A map or a list becomes its JSON text.
    [[nodiscard]] std::string to_any() const {
        if (is_single()) {
            return to_flex();
        }
        std::string json;
        append_json(json, root(), 0);
        return detail::encode_any(detail::Value::of_bytes(json, Sort::text));
    }

private:
    using Sort = detail::Value::Sort;

    [[noreturn]] static void refuse() { throw InputError("it is no valid FlexBuffer"); }

    [[nodiscard]] flexbuffers::Reference root() const { return flexbuffers::GetRoot(bytes_); }

    /// The verifier lets a key, and a string in a typed list, run to the buffer's end and beyond.
    [[nodiscard]] std::string_view terminated(const char* key) const {
        const std::string_view all(reinterpret_cast<const char*>(bytes_.data()), bytes_.size());
        const std::size_t start = reinterpret_cast<std::uintptr_t>(key) - reinterpret_cast<std::uintptr_t>(all.data());
        const std::size_t end = all.find('\0', start);
        if (end == std::string_view::npos) {
            refuse();
        }
        return all.substr(start, end - start);
    }

    [[nodiscard]] detail::Value single(const flexbuffers::Reference& value) const {
        using detail::Value;
        if (value.IsBool()) {
            return Value::of_unsigned(value.AsBool() ? 1 : 0, Sort::boolean);
        }
        if (value.IsIntOrUint()) {
            return value.IsInt() ? Value::of_signed(value.AsInt64()) : Value::of_unsigned(value.AsUInt64());
        }
        if (value.IsFloat()) {
            return Value::of_real(value.AsDouble());
        }
        if (value.IsKey()) {
            return Value::of_bytes(terminated(value.AsKey()), Sort::text);
        }
        if (value.IsString() || value.IsBlob()) {
            const flexbuffers::Blob blob = value.AsBlob();
            return Value::of_bytes({reinterpret_cast<const char*>(blob.data()), blob.size()},
                                   value.IsString() ? Sort::text : Sort::bytes);
        }
        if (!value.IsNull()) {
            refuse();
        }
        return {};
    }

    void append_json(std::string& out, const flexbuffers::Reference& value, unsigned depth) const {
        require_room(depth <= detail::max_flex_depth && out.size() <= most_bytes());
        if (value.IsAnyVector()) {
            const std::size_t start = (out += value.IsMap() ? '{' : '[').size();
            for_each_part(value, [&](std::string_view key, const flexbuffers::Reference& part) {
                out += out.size() == start ? "" : ",";
                if (value.IsMap()) {
                    detail::append_json_string(out, key);
                    out += ':';
                }
                append_json(out, part, depth + 1);
            });
            out += value.IsMap() ? '}' : ']';
        } else if (const detail::Value one = single(value); one.sort == Sort::real) {
            detail::append_json_real<double>(out, detail::bytes_of(one.bits));
        } else {
            detail::append_json_any(out, one, false);
        }
    }

    std::string encode(const flexbuffers::Reference& value, std::size_t levels, std::size_t& room) const {
        const auto take_room = [&room](std::size_t size) {
            require_room(size < room);
            room -= size + 1;
        };
        if (!value.IsAnyVector()) {
            const detail::Value one = single(value);
            if (one.sort == Sort::integer && !one.negative && one.bits > INT64_MAX) {
                detail::fail<InputError>({"it holds ", one.bits, ", which is too large for an hb::Any or an hb::Flex"});
            }
            take_room(one.bytes.size());
            return detail::encode_any(one);
        }
        require_room(levels > 0);
        std::string list(detail::bytes_of(Sort::list));
        std::map<std::string_view, std::string> members;
        for_each_part(value, [&](std::string_view key, const flexbuffers::Reference& part) {
            take_room(key.size());
            if (!value.IsMap()) {
                detail::append_sized(list, encode(part, levels - 1, room));
            } else if (!members.emplace(key, encode(part, levels - 1, room)).second) {
                detail::fail<InputError>({"it has the key ", detail::in_quotes(key), " twice"});
            }
        });
        return value.IsMap() ? detail::encode_flex_map(members) : list;
    }

    /// Parts can be shared, so a small buffer could stand for any amount.
    [[nodiscard]] std::size_t most_bytes() const { return (64U << 10U) + (100 * bytes_.size()); }

    static void require_room(bool has_room) {
        if (!has_room) {
            throw InputError("it is nested more than 64 deep, or repeats its parts too often");
        }
    }

    /// The key is empty in a list.
    void for_each_part(const flexbuffers::Reference& value,
                       detail::FunctionRef<void(std::string_view key, const flexbuffers::Reference&)> visit) const {
        const auto each_of = [visit](const auto& list) {
            for (std::size_t i = 0; i < list.size(); ++i) {
                visit("", list[i]);
            }
        };
        if (value.IsMap()) {
            const flexbuffers::Map map = value.AsMap();
            const flexbuffers::TypedVector keys = map.Keys();
            if (keys.size() != map.size()) {
                refuse();
            }
            for (std::size_t i = 0; i < keys.size(); ++i) {
                visit(terminated(keys[i].AsKey()), map.Values()[i]);
            }
        } else if (value.IsVector()) {
            each_of(value.AsVector());
        } else if (value.IsTypedVector()) {
            each_of(value.AsTypedVector());
        } else {
            each_of(value.AsFixedTypedVector());
        }
    }

    std::vector<std::uint8_t> bytes_;
};

} // namespace hanabox::tool
