// The way from a model file's bytes to a `Model`. `origin` names the bytes in messages, as in "The model file x.json".
#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/model/file/model_reader.hpp>
#include <hanabox/model/file/model_text.hpp>
#include <hanabox/model/model.hpp>
#include <hanabox/model/model_check.hpp>

#include <string>
#include <string_view>

namespace hanabox::detail {

/// Runs `read`, and says in its `ModelError` what was being read.
template <class Read>
auto reading(std::string_view origin, Read read) {
    try {
        return read();
    } catch (const ModelError& error) {
        fail<ModelError>({origin, " cannot be read: ", error.what()});
    }
}

/// The model may be inconsistent: this is for those who report or repair that.
[[gnu::cold]] inline Model parse_model(std::string_view bytes, std::string_view origin) {
    return reading(origin, [bytes] {
        const std::string text = decode_text(bytes);
        Model model = read_model(parse_model_json(text));
        model.style = JsonStyle::of(text);
        return model;
    });
}

[[gnu::cold]] inline Model load_model(std::string_view bytes, std::string_view origin) {
    Model model = parse_model(bytes, origin);
    if (const Findings findings = check_model(model); !findings.errors.empty()) {
        fail<ModelError>({origin, " is inconsistent:", bullet_list(findings.errors),
                          "\n`hanabox model repair FILE` mends IDs and counters; for anything else, restore the file ",
                          "from version control or with `hanabox model recover STORE`"});
    }
    return model;
}

} // namespace hanabox::detail
