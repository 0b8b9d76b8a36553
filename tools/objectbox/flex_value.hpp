#pragma once
// ObjectBox's flex properties are FlexBuffers. Failures throw `InputError` with the cause alone.

#include <hanabox/json/json_scalar_writer.hpp>

#include <flatbuffers/flexbuffers.h>

namespace hanabox::tool {

/// One flex property, read for an `hb::Any`.
class FlexValue {
public:
    explicit FlexValue(std::string_view stored) : bytes_(stored.begin(), stored.end()) {
        std::vector<std::uint8_t> visited;
        if (!stored.empty() && !flexbuffers::VerifyBuffer(bytes_.data(), bytes_.size(), &visited)) {
            refuse();
        }
    }

    [[nodiscard]] bool is_single() const { return bytes_.empty() || !root().IsAnyVector(); }

    /// The bytes of an `hb::Any`. A map or a list becomes its JSON text.
    [[nodiscard]] std::string to_any() const {
        if (is_single()) {
            const detail::Value value = bytes_.empty() ? detail::Value{} : single(root());
            if (value.sort == Sort::integer && !value.negative && value.bits > INT64_MAX) {
                detail::fail<InputError>({"it holds ", value.bits, ", which is too large for an hb::Any"});
            }
            return detail::encode_any(value);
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
        // Parts can be shared, so a small buffer could stand for any amount of text.
        if (depth > 64 || out.size() > (64U << 10U) + (100 * bytes_.size())) {
            throw InputError("it is nested too deeply, or repeats its parts too often");
        }
        if (value.IsMap()) {
            append_map(out, value.AsMap(), depth);
        } else if (value.IsVector()) {
            append_list(out, value.AsVector(), depth);
        } else if (value.IsTypedVector()) {
            append_list(out, value.AsTypedVector(), depth);
        } else if (value.IsFixedTypedVector()) {
            append_list(out, value.AsFixedTypedVector(), depth);
        } else if (const detail::Value one = single(value); one.sort == Sort::real) {
            detail::append_json_real<double>(out, detail::bytes_of(one.bits));
        } else {
            detail::append_json_any(out, one, false);
        }
    }

    void append_list(std::string& out, auto list, unsigned depth) const {
        out += '[';
        for (std::size_t i = 0; i < list.size(); ++i) {
            append_json(out.append(i == 0 ? "" : ","), list[i], depth + 1);
        }
        out += ']';
    }

    void append_map(std::string& out, const flexbuffers::Map& map, unsigned depth) const {
        const flexbuffers::TypedVector keys = map.Keys();
        if (keys.size() != map.size()) {
            refuse();
        }
        out += '{';
        for (std::size_t i = 0; i < keys.size(); ++i) {
            detail::append_json_string(out.append(i == 0 ? "" : ","), terminated(keys[i].AsKey()));
            append_json(out += ':', map.Values()[i], depth + 1);
        }
        out += '}';
    }

    std::vector<std::uint8_t> bytes_;
};

} // namespace hanabox::tool
