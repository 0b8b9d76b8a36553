#pragma once
// The preprocessor's part: a loop over fields, each of which is `name` or `(name, option...)`.

#pragma GCC system_header // See declaration_macros.hpp.

/// Expands to `step(Type, name, option...)` for each field. 4 fields a rescan and 85 rescans reach well past
/// `max_fields`, so that the assertion on that limit is what a longer list meets.
#define HANABOX_DETAIL_EACH(step, Type, ...)                                                                           \
    __VA_OPT__(HANABOX_DETAIL_RESCAN_85(HANABOX_DETAIL_EACH_1(step, Type, __VA_ARGS__)))

#define HANABOX_DETAIL_EACH_1(step, Type, field, ...)                                                                  \
    HANABOX_DETAIL_CALL(step, Type, HANABOX_DETAIL_UNWRAP(field))                                                      \
    __VA_OPT__(HANABOX_DETAIL_EACH_2(step, Type, __VA_ARGS__))
#define HANABOX_DETAIL_EACH_2(step, Type, field, ...)                                                                  \
    HANABOX_DETAIL_CALL(step, Type, HANABOX_DETAIL_UNWRAP(field))                                                      \
    __VA_OPT__(HANABOX_DETAIL_EACH_3(step, Type, __VA_ARGS__))
#define HANABOX_DETAIL_EACH_3(step, Type, field, ...)                                                                  \
    HANABOX_DETAIL_CALL(step, Type, HANABOX_DETAIL_UNWRAP(field))                                                      \
    __VA_OPT__(HANABOX_DETAIL_EACH_4(step, Type, __VA_ARGS__))
#define HANABOX_DETAIL_EACH_4(step, Type, field, ...)                                                                  \
    HANABOX_DETAIL_CALL(step, Type, HANABOX_DETAIL_UNWRAP(field))                                                      \
    __VA_OPT__(HANABOX_DETAIL_EACH_AGAIN HANABOX_DETAIL_PARENTHESES(step, Type, __VA_ARGS__))
#define HANABOX_DETAIL_EACH_AGAIN() HANABOX_DETAIL_EACH_1
#define HANABOX_DETAIL_PARENTHESES ()
#define HANABOX_DETAIL_CALL(step, ...) step(__VA_ARGS__)

#define HANABOX_DETAIL_RESCAN_85(...)                                                                                  \
    HANABOX_DETAIL_RESCAN_21(HANABOX_DETAIL_RESCAN_21(HANABOX_DETAIL_RESCAN_21(HANABOX_DETAIL_RESCAN_21(__VA_ARGS__))))
#define HANABOX_DETAIL_RESCAN_21(...)                                                                                  \
    HANABOX_DETAIL_RESCAN_5(HANABOX_DETAIL_RESCAN_5(HANABOX_DETAIL_RESCAN_5(HANABOX_DETAIL_RESCAN_5(__VA_ARGS__))))
#define HANABOX_DETAIL_RESCAN_5(...)                                                                                   \
    HANABOX_DETAIL_RESCAN_1(HANABOX_DETAIL_RESCAN_1(HANABOX_DETAIL_RESCAN_1(HANABOX_DETAIL_RESCAN_1(__VA_ARGS__))))
#define HANABOX_DETAIL_RESCAN_1(...) __VA_ARGS__

/// `(a, b)` becomes `a, b`, and `a` stays. Either way the text starts with the word OPEN, which is then pasted away.
#define HANABOX_DETAIL_UNWRAP(item) HANABOX_DETAIL_DROP(HANABOX_DETAIL_OPEN item)
#define HANABOX_DETAIL_OPEN(...) HANABOX_DETAIL_OPEN __VA_ARGS__
#define HANABOX_DETAIL_DROP(...) HANABOX_DETAIL_DROP_NOW(__VA_ARGS__)
#define HANABOX_DETAIL_DROP_NOW(...) HANABOX_DETAIL_NO_##__VA_ARGS__
#define HANABOX_DETAIL_NO_HANABOX_DETAIL_OPEN

/// Calls the macro once the arguments have been expanded, and so split at their commas. It cannot be
/// `HANABOX_DETAIL_CALL`, which the loop inside it needs: a macro does not expand within itself.
#define HANABOX_DETAIL_APPLY(macro, ...) macro(__VA_ARGS__)
#define HANABOX_DETAIL_LIST(...) __VA_ARGS__
