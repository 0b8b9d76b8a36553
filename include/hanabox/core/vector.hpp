#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <memory>
#include <new>
#include <stdexcept>
#include <type_traits>
#include <utility>

namespace hanabox::detail {

/// The part of a `Vector` that is the same for every type of element.
class VectorMemory {
public:
    VectorMemory(const VectorMemory&) = delete;
    VectorMemory& operator=(const VectorMemory&) = delete;

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] std::size_t capacity() const { return capacity_; }
    [[nodiscard]] bool empty() const { return size_ == 0; }

protected:
    /// Moves an element to raw memory, and destroys what is left behind unless it is `kept`.
    using Move = void (*)(void* from, void* to, bool kept) noexcept;

    VectorMemory() = default;
    VectorMemory(VectorMemory&& other) noexcept : data_(other.data_), size_(other.size_), capacity_(other.capacity_) {
        other.data_ = nullptr;
        other.size_ = other.capacity_ = 0;
    }
    ~VectorMemory() { ::operator delete(data_); }

    [[gnu::noinline]] void swap(VectorMemory& other) noexcept {
        std::swap(data_, other.data_);
        std::swap(size_, other.size_);
        std::swap(capacity_, other.capacity_);
    }

    /// At least doubles the capacity. Without `move`, the elements are moved as bytes.
    [[gnu::noinline]] void grow(std::size_t wanted, std::size_t element_size, Move move) {
        const std::size_t capacity = std::max(wanted, 2 * capacity_);
        constexpr std::size_t too_much = PTRDIFF_MAX;
        auto* data =
            static_cast<char*>(::operator new(capacity > too_much / element_size ? too_much : capacity * element_size));
        if (move != nullptr) {
            for (std::size_t at = 0; at < size_ * element_size; at += element_size) {
                move(static_cast<char*>(data_) + at, data + at, false);
            }
        } else if (size_ != 0) {
            std::memcpy(data, data_, size_ * element_size);
        }
        ::operator delete(std::exchange(data_, data));
        capacity_ = capacity;
    }

    /// Returns where the element is now.
    [[gnu::noinline]] void* move_in(std::size_t position, void* element, std::size_t element_size, Move move) {
        if (size_ == capacity_) {
            grow(size_ + 1, element_size, move);
        }
        char* room = static_cast<char*>(data_) + (size_ * element_size);
        for (std::size_t at = size_++; at > position; --at, room -= element_size) {
            move(room - element_size, room, false);
        }
        move(element, room, true);
        return room;
    }

    [[noreturn, gnu::noinline]] static void fail_out_of_range() {
        throw std::out_of_range("hanabox: a position is past the end of its list");
    }

    void* data_ = nullptr;
    std::size_t size_ = 0;
    std::size_t capacity_ = 0;
};

/// What the library uses of `std::vector`, for lists of its own types. It has some eighty of those, and their
/// `std::vector`s would add a seventh to what a header-only program compiles. Strings, IDs and whatever users see are
/// in `std::vector`s. Moving an element must not throw.
template <class T>
class Vector : public VectorMemory {
public:
    using value_type = T;

    Vector() = default;
    explicit Vector(std::size_t size) : Vector() { resize(size); }
    Vector(const T* first, const T* last) : Vector() { append(first, last); }
    Vector(std::initializer_list<T> elements) : Vector(elements.begin(), elements.end()) {}
    [[gnu::noinline]] Vector(const Vector& other) : Vector(other.begin(), other.end()) {}
    Vector(Vector&&) noexcept = default;
    ~Vector() { clear(); }

    /// `other` may lie inside one of the elements.
    Vector& operator=(Vector other) noexcept {
        swap(other);
        return *this;
    }

    [[nodiscard]] T* data() { return static_cast<T*>(data_); }
    [[nodiscard]] const T* data() const { return static_cast<const T*>(data_); }
    [[nodiscard]] T* begin() { return data(); }
    [[nodiscard]] const T* begin() const { return data(); }
    [[nodiscard]] T* end() { return data() + size_; }
    [[nodiscard]] const T* end() const { return data() + size_; }

    T& operator[](std::size_t position) { return data()[asserted(position)]; }
    const T& operator[](std::size_t position) const { return data()[asserted(position)]; }
    [[nodiscard]] const T& at(std::size_t position) const { return data()[checked(position)]; }
    [[nodiscard]] T& back() { return (*this)[size_ - 1]; }
    [[nodiscard]] const T& back() const { return (*this)[size_ - 1]; }

    void reserve(std::size_t capacity) {
        static_assert(alignof(T) <= alignof(std::max_align_t));
        if (capacity <= capacity_) [[likely]] {
            return;
        }
        if constexpr (is_plain) {
            grow(capacity, sizeof(T), nullptr); // NOLINT(bugprone-sizeof-expression): T may be a pointer.
        } else {
            grow(capacity, sizeof(T), move_element);
        }
    }

    /// `element` must not be one of the vector's own.
    T& push_back(T&& element) {
        if constexpr (is_plain) {
            reserve(size_ + 1);
            T* added = ::new (static_cast<void*>(end())) T(std::move(element));
            ++size_;
            return *added;
        } else {
            return *static_cast<T*>(move_in(size_, &element, sizeof(T), move_element));
        }
    }

    T& push_back(const T& element) { return push_back(T(element)); }

    template <class... Arguments>
    T& emplace_back(Arguments&&... arguments) {
        return push_back(T(std::forward<Arguments>(arguments)...));
    }

    /// The elements must not be the vector's own.
    [[gnu::noinline]] void append(const T* first, const T* last) {
        reserve(size_ + static_cast<std::size_t>(last - first));
        for (; first != last; ++first, ++size_) {
            ::new (static_cast<void*>(end())) T(*first);
        }
    }

    void append(const Vector& other) { append(other.begin(), other.end()); }

    void insert(const T* before, T element) {
        // NOLINTNEXTLINE(bugprone-sizeof-expression): T may be a pointer.
        move_in(static_cast<std::size_t>(before - begin()), &element, sizeof(T), move_element);
    }

    void resize(std::size_t size) {
        reserve(size);
        for (; size_ < size; ++size_) {
            ::new (static_cast<void*>(end())) T();
        }
        truncate(size);
    }

    // NOLINTNEXTLINE(performance-unnecessary-value-param): it may be one of those that are cleared.
    void assign(std::size_t size, T element) {
        clear();
        reserve(size);
        std::uninitialized_fill_n(begin(), size, element);
        size_ = size;
    }

    void erase(T* first, T* last) {
        if (first != last) {
            // NOLINTNEXTLINE(readability-suspicious-call-argument): what follows the gap moves to its start.
            truncate(static_cast<std::size_t>(std::move(last, end(), first) - begin()));
        }
    }

    void erase(T* element) { erase(element, element + 1); }

    /// Returns how many it erased.
    template <class Predicate>
    std::size_t erase_if(const Predicate& is_unwanted) {
        std::size_t kept = 0;
        for (T& element : *this) {
            if (!is_unwanted(element) && &element != data() + kept++) {
                data()[kept - 1] = std::move(element);
            }
        }
        const std::size_t erased = size_ - kept;
        truncate(kept);
        return erased;
    }

    void pop_back() { truncate(asserted(size_ - 1)); }
    void clear() { truncate(0); }

    friend bool operator==(const Vector& a, const Vector& b) {
        return a.size() == b.size() && std::equal(a.begin(), a.end(), b.begin());
    }

private:
    // What is done to elements that are more than bytes stays out of line: that is most of the code that it saves.
    static constexpr bool is_plain = std::is_trivially_copyable_v<T>;

    [[gnu::noinline]] void destroy_from(std::size_t first) {
        for (std::size_t i = first; i < size_; ++i) {
            data()[i].~T();
        }
    }

    [[gnu::cold]] static void move_element(void* from, void* to, bool kept) noexcept {
        ::new (to) T(std::move(*static_cast<T*>(from)));
        if (!kept) {
            static_cast<T*>(from)->~T();
        }
    }

    [[nodiscard]] std::size_t checked(std::size_t position) const {
        if (position >= size_) {
            fail_out_of_range();
        }
        return position;
    }

    /// Checked in the builds in which the standard library checks its own.
    [[nodiscard]] std::size_t asserted(std::size_t position) const {
#ifdef _GLIBCXX_ASSERTIONS
        return checked(position);
#else
        return position;
#endif
    }

    void truncate(std::size_t size) {
        if constexpr (!is_plain) {
            destroy_from(size);
        }
        size_ = size;
    }
};

/// Sorts by `<=>` with the C library's code, which is slower than `std::sort` and adds nothing to compile.
template <class T>
    requires std::is_trivially_copyable_v<T>
void sort_plainly(Vector<T>& elements) {
    if (!elements.empty()) {
        std::qsort(elements.data(), elements.size(), sizeof(T), [](const void* a, const void* b) {
            const auto order = *static_cast<const T*>(a) <=> *static_cast<const T*>(b);
            return (std::is_gt(order) ? 1 : 0) - (std::is_lt(order) ? 1 : 0);
        });
    }
}

} // namespace hanabox::detail
