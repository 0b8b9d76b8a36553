#pragma once

namespace hanabox {

/// Specialise it, before the macro that lists such a field, to store a type of your own:
///
///     template <> struct hanabox::Converter<Money> {
///         using stored = std::int64_t;
///         static stored to_stored(const Money& money);
///         static Money from_stored(stored cents);
///     };
///
/// Queries take a `Money`, and compare and sort the stored values. Both functions are called inside transactions,
/// on any thread, and must not use the store.
template <class T>
struct Converter {};

namespace detail {

template <class T>
concept Converted = requires { typename Converter<T>::stored; };

} // namespace detail
} // namespace hanabox
