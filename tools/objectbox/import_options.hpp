#pragma once

namespace hanabox::tool {

/// What to do with the things that ObjectBox allows and hanabox does not.
struct ObjectBoxOptions {
    bool nulls_as_defaults = false;
    bool drop_dangling_links = false;
    bool flex_as_json = false;
    bool vector_indexes = false;
};

} // namespace hanabox::tool
