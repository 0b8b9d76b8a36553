#pragma once

#include <compare>
#include <cstddef>
#include <iterator>
#include <type_traits>

namespace hanabox::detail {

/// A random-access iterator for a container that has `operator[]`.
template <class Container, class Element>
class IndexIterator {
public:
    using iterator_category = std::random_access_iterator_tag;
    using value_type = std::remove_const_t<Element>;
    using difference_type = std::ptrdiff_t;
    using pointer = Element*;
    using reference = Element&;

    IndexIterator() = default;
    IndexIterator(Container* container, std::size_t position)
        : container_(container), position_(static_cast<difference_type>(position)) {}

    reference operator[](difference_type offset) const {
        return (*container_)[static_cast<std::size_t>(position_ + offset)];
    }
    reference operator*() const { return (*this)[0]; }
    pointer operator->() const { return &**this; }

    IndexIterator& operator+=(difference_type offset) {
        position_ += offset;
        return *this;
    }
    IndexIterator& operator-=(difference_type offset) { return *this += -offset; }
    IndexIterator& operator++() { return *this += 1; }
    IndexIterator& operator--() { return *this -= 1; }
    IndexIterator operator++(int) { return ++*this - 1; }
    IndexIterator operator--(int) { return --*this + 1; }

    friend IndexIterator operator+(IndexIterator at, difference_type offset) { return at += offset; }
    friend IndexIterator operator+(difference_type offset, IndexIterator at) { return at += offset; }
    friend IndexIterator operator-(IndexIterator at, difference_type offset) { return at -= offset; }
    friend difference_type operator-(IndexIterator a, IndexIterator b) { return a.position_ - b.position_; }
    friend auto operator<=>(const IndexIterator&, const IndexIterator&) = default;

private:
    Container* container_ = nullptr;
    difference_type position_ = 0;
};

} // namespace hanabox::detail
