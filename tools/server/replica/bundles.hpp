#pragma once

#include "server_state.hpp"

#include <unordered_map>

namespace hanabox::tool {

/// The sets of objects that transactions have changed together, directly or through others. The server has only the
/// present values, so a device that must see whole transactions has to take each such set at once. They are a
/// union-find forest, whose nodes go when nothing points at them. An object in bundle 0 stands alone.
class Bundles {
public:
    explicit Bundles(const ServerState& state) : stored_(state.numbered("bundle/")) {}

    std::uint64_t root_of(std::uint64_t bundle) {
        while (bundle != 0 && node(bundle).parent != 0) {
            bundle = node(bundle).parent;
        }
        return bundle;
    }

    /// Returns the root of both.
    std::uint64_t unite(std::uint64_t a, std::uint64_t b) {
        a = root_of(a);
        b = root_of(b);
        if (a == 0 || b == 0 || a == b) {
            return std::max(a, b);
        }
        if (node(a).height < node(b).height) {
            std::swap(a, b);
        }
        node(a).height = std::max(node(a).height, node(b).height + 1);
        move(node(b).parent, a);
        return a;
    }

    /// Points a stamp or a node at another bundle.
    void move(std::uint64_t& pointer, std::uint64_t bundle) {
        if (bundle != 0) {
            ++node(bundle).references;
        }
        for (std::uint64_t left = std::exchange(pointer, bundle); left != 0 && --node(left).references == 0;) {
            left = node(left).parent;
        }
    }

    void save() {
        for (const auto& [bundle, one] : std::exchange(nodes_, {})) {
            if (one.references == 0) {
                stored_.erase(bundle);
            } else {
                stored_.put(bundle, detail::packed(one));
            }
        }
    }

private:
    struct Node {
        std::uint64_t parent = 0;
        std::uint64_t references = 0;
        std::uint32_t height = 0;

        static auto members(auto& it) { return std::tie(it.parent, it.references, it.height); }
    };

    Node& node(std::uint64_t bundle) {
        const auto [known, is_new] = nodes_.try_emplace(bundle);
        if (const auto found = is_new ? stored_.first_from(bundle) : std::nullopt; found && found->number == bundle) {
            known->second = detail::unpacked<Node>(found->value);
        }
        return known->second;
    }

    detail::NumberedValues stored_;
    std::unordered_map<std::uint64_t, Node> nodes_;
};

} // namespace hanabox::tool
