#pragma once

#include <concepts>
#include <memory>
#include <type_traits>
#include <utility>

namespace recount {

// Holds an object of any class that is derived from Base, as a value: a copy of the holder has a
// copy of the object. It stands in for C++26's std::polymorphic.
template <class Base>
class Polymorphic {
 public:
  template <std::derived_from<Base> Own>
  // NOLINTNEXTLINE(google-explicit-constructor): an object stands in for its holder
  Polymorphic(Own value)
      : value_(std::make_unique<Own>(std::move(value))),
        copy_([](const Base& other) -> std::unique_ptr<Base> {
          return std::make_unique<Own>(static_cast<const Own&>(other));
        }) {}
  Polymorphic(const Polymorphic& other) : value_(other.copy_(*other)), copy_(other.copy_) {}
  Polymorphic(Polymorphic&&) noexcept = default;
  Polymorphic& operator=(Polymorphic other) noexcept {
    value_ = std::move(other.value_);
    copy_ = other.copy_;
    return *this;
  }

  Base& operator*() { return *value_; }
  const Base& operator*() const { return *value_; }
  Base* operator->() { return value_.get(); }
  const Base* operator->() const { return value_.get(); }

 private:
  std::unique_ptr<Base> value_;
  std::unique_ptr<Base> (*copy_)(const Base&);
};

// For whoever has made the object, and so knows its class.
template <class Own, class Base>
auto& as(Base& value) {
  return dynamic_cast<std::conditional_t<std::is_const_v<Base>, const Own, Own>&>(value);
}

}  // namespace recount
