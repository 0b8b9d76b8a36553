#pragma once
// The language of rules and filters. docs/sync-users.md describes it.

#include "claims.hpp"

namespace hanabox::tool {

struct RuleOperand {
    enum class Form : std::uint8_t { literal, field, claim };

    Form form = Form::literal;
    RuleValues literal{};
    std::vector<std::string> path{};
    bool is_list = false; ///< Of a literal.
};

struct RuleNode {
    enum class Op : std::uint8_t { all, any, negation, is_null, equal, member, less, less_equal };

    Op op = Op::equal;
    std::vector<RuleNode> parts{};
    std::array<RuleOperand, 2> sides{};
};

/// Each object serves one call of `parse`, which throws `InputError`.
class RuleParser {
public:
    static constexpr std::size_t max_size = 4096;
    static constexpr int max_depth = 32;

    explicit RuleParser(std::string_view text) : text_(text) {}

    RuleNode parse() {
        if (text_.size() > max_size) {
            throw InputError("it is longer than 4,096 bytes");
        }
        RuleNode rule = parse_any(0);
        if (skip_spaces(); at_ < text_.size()) {
            fail_expecting("and, or or the end");
        }
        return rule;
    }

private:
    using Op = RuleNode::Op;

    static bool is_in_name(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c < 0; }
    static RuleNode negated(RuleNode node) { return {.op = Op::negation, .parts = {std::move(node)}}; }
    static RuleOperand truth() { return {.literal = {rule_value(detail::Json::of_bool(true))}}; }

    [[noreturn]] void fail_expecting(std::string_view what) const {
        detail::fail<InputError>({"it needs ", what, " at byte ", at_ + 1});
    }

    void skip_spaces() { at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size()); }

    bool take(std::string_view token) {
        skip_spaces();
        const std::size_t end = at_ + token.size();
        if (!text_.substr(at_).starts_with(token) ||
            (is_in_name(token.back()) && end < text_.size() && is_in_name(text_[end]))) {
            return false;
        }
        at_ = end;
        return true;
    }

    void require(std::string_view token) {
        if (!take(token)) {
            fail_expecting(token);
        }
    }

    RuleNode parse_any(int depth) {
        RuleNode any{.op = Op::any, .parts = {parse_all(depth)}};
        while (take("or") || take("||")) {
            any.parts.push_back(parse_all(depth));
        }
        return any.parts.size() == 1 ? std::move(any.parts[0]) : any;
    }

    RuleNode parse_all(int depth) {
        RuleNode all{.op = Op::all, .parts = {parse_single(depth)}};
        while (take("and") || take("&&")) {
            all.parts.push_back(parse_single(depth));
        }
        return all.parts.size() == 1 ? std::move(all.parts[0]) : all;
    }

    RuleNode parse_single(int depth) {
        if (depth > max_depth) {
            throw InputError("it nests more than 32 deep");
        }
        if (take("not") || take("!")) {
            return negated(parse_single(depth + 1));
        }
        if (take("(")) {
            RuleNode inner = parse_any(depth + 1);
            require(")");
            return inner;
        }
        return parse_comparison();
    }

    RuleNode parse_comparison() {
        RuleOperand left = parse_operand();
        if (const bool is_equal = take("=="); is_equal || take("!=")) {
            RuleNode node{.op = Op::equal, .sides = {std::move(left), parse_operand()}};
            if (node.sides[0].literal == null_values) {
                std::swap(node.sides[0], node.sides[1]);
            }
            node.op = node.sides[1].literal == null_values ? Op::is_null : Op::equal;
            return is_equal ? node : negated(std::move(node));
        }
        for (const auto& [token, op] : {std::pair("in", Op::member), {"<=", Op::less_equal}, {"<", Op::less}}) {
            if (take(token)) {
                return {.op = op, .sides = {std::move(left), parse_operand()}};
            }
        }
        for (const auto& [token, op] : {std::pair(">=", Op::less_equal), {">", Op::less}}) {
            if (take(token)) {
                return {.op = op, .sides = {parse_operand(), std::move(left)}};
            }
        }
        if (text_.substr(at_).starts_with('=')) {
            fail_expecting("==");
        }
        return {.op = Op::equal, .sides = {std::move(left), truth()}};
    }

    RuleOperand parse_operand() {
        if (take("$user")) {
            RuleOperand claim{.form = RuleOperand::Form::claim};
            while (add_to_path(claim.path)) {
            }
            return claim.path.empty() ? (fail_expecting("a claim, as in $user.sub,"), claim) : claim;
        }
        if (take("[")) {
            RuleOperand list{.is_list = true};
            while (!take("]")) {
                if (!list.literal.empty()) {
                    require(",");
                }
                const std::optional<std::string> element = take_literal();
                list.literal.push_back(element && !element->empty() ? *element : (fail_expecting("a value"), ""));
            }
            return list;
        }
        if (std::optional<std::string> literal = take_literal()) {
            return {.literal = {*std::move(literal)}};
        }
        RuleOperand field{.form = RuleOperand::Form::field, .path = {take_name("a field, a claim or a value")}};
        while (add_to_path(field.path)) {
        }
        return field;
    }

    bool add_to_path(std::vector<std::string>& path) {
        if (take(".")) {
            path.push_back(take_name("a name"));
        } else if (take("[")) {
            path.push_back(take_string());
            require("]");
        } else {
            return false;
        }
        return true;
    }

    std::string take_name(std::string_view what) {
        const std::size_t start = at_;
        while (at_ < text_.size() && is_in_name(text_[at_])) {
            ++at_;
        }
        if (at_ == start) {
            fail_expecting(what);
        }
        return std::string(text_.substr(start, at_ - start));
    }

    /// In either kind of quotes. A backslash takes the next character as it is.
    std::string take_string() {
        skip_spaces();
        if (at_ == text_.size() || (text_[at_] != '"' && text_[at_] != '\'')) {
            fail_expecting("a string");
        }
        std::string content;
        for (const char quote = text_[at_++]; at_ == text_.size() || text_[at_] != quote; ++at_) {
            if (at_ += text_.substr(at_).starts_with('\\') ? 1U : 0U; at_ == text_.size()) {
                fail_expecting("a closing quote");
            }
            content += text_[at_];
        }
        ++at_;
        return content;
    }

    std::optional<std::string> take_literal() {
        if (take("null")) {
            return "";
        }
        if (const bool is_true = take("true"); is_true || take("false")) {
            return rule_value(detail::Json::of_bool(is_true));
        }
        const std::string_view rest = text_.substr(at_);
        if (rest.find_first_of("\"'") == 0) {
            return rule_value(detail::Json::of_string(take_string()));
        }
        if (rest.find_first_of("-0123456789") != 0) {
            return std::nullopt;
        }
        const std::string_view digits = rest.substr(0, rest.find_first_not_of("+-.eE0123456789"));
        std::string number = rule_value(detail::Json::of_number(digits));
        if (number.empty()) {
            fail_expecting("a number of 64 bits");
        }
        at_ += digits.size();
        return number;
    }

    std::string_view text_;
    std::size_t at_ = 0;
};

} // namespace hanabox::tool
