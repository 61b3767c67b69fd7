// Named values: the part of a checkpoint that outlives the code that wrote it.
//
// A class lists what a user would miss in `HandOver`, which both writes and reads. A reader ignores
// a name that it does not know, and leaves a value alone if its name is missing. So a name may be
// added or dropped, but never given another meaning or unit.
#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <variant>
#include <vector>

#include "core/stamp.h"

namespace surefoot {

// All the values of one name, in the order of their writing. The items of a list share their
// names, so a long list costs no more than its numbers.
struct Field {
  std::string name;
  std::vector<double> reals;
  std::vector<int64_t> integers;
  std::vector<std::string> texts;
  std::vector<Field> parts;

  size_t reals_read = 0;
  size_t integers_read = 0;
  size_t texts_read = 0;
  size_t next_part = 0;  // Where the next search starts, since names come in the same order.
};

// A place in a tree of fields, for writing or for reading. It lasts until a sibling is added.
class Fields {
 public:
  Fields() = default;  // Nowhere: it writes nothing.
  static Fields Writing(Field& root) { return {&root, false}; }
  static Fields Reading(Field& root) { return {&root, true}; }

  bool reading() const { return reading_; }
  Fields operator[](std::string_view name) const;

  template <typename T>
  void operator()(std::string_view name, T& value) const {
    (*this)[name].Carry(value);
  }

  template <typename T>
  void Carry(T& value) const;

  // For a vector of numbers with no padding between, which is kept as its bytes.
  template <typename T>
  void CarryBytes(std::vector<T>& items) const;

  // The name of the alternative goes under `tag`, and its value under that name.
  template <typename... T>
  void CarryVariant(std::string_view tag, const std::array<const char*, sizeof...(T)>& names,
                    std::variant<T...>& value) const;

  void Reals(std::span<double> values) const;
  void Integer(int64_t& value) const;
  void Text(std::string& value) const;

 private:
  Fields(Field* field, bool reading) : field_(field), reading_(reading) {}

  Field* field_ = nullptr;
  bool reading_ = false;
};

// Clang refuses emplace for a nested struct with default values, and g++ warns of the alternative.
template <typename T>
void MakeDefault(std::optional<T>& item) {
  if constexpr (std::is_default_constructible_v<T>) {
    item.emplace();
  } else {
    item = T{};
  }
}

template <typename T>
void HandOver(Fields fields, std::optional<T>& item) {
  bool present = item.has_value();
  fields("present", present);
  if (!present) return item.reset();
  if (!item) MakeDefault(item);
  fields.Carry(*item);
}

inline void HandOver(Fields fields, Stamp& stamp) {
  int64_t nanoseconds = stamp.count();
  fields.Integer(nanoseconds);
  stamp = Stamp(nanoseconds);
}

// Column by column.
template <int Rows, int Columns>
void HandOver(Fields fields, Eigen::Matrix<double, Rows, Columns>& matrix) {
  fields.Reals({matrix.data(), size_t{Rows} * Columns});
}

template <typename T>
void Fields::Carry(T& value) const {
  if constexpr (std::is_same_v<T, double>) {
    Reals({&value, 1});
  } else if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
    auto integer = static_cast<int64_t>(value);
    Integer(integer);
    value = static_cast<T>(integer);
  } else if constexpr (std::is_same_v<T, std::string>) {
    Text(value);
  } else if constexpr (requires { value.HandOver(*this); }) {
    value.HandOver(*this);
  } else if constexpr (requires { HandOver(*this, value); }) {
    HandOver(*this, value);
  } else {
    // A list has a count, unless it is an array.
    if constexpr (requires { value.resize(0); }) {
      size_t count = value.size();
      (*this)("count", count);
      value.resize(count);
    }
    for (size_t i = 0; i < value.size(); ++i) Carry(value[i]);
  }
}

template <typename T>
void Fields::CarryBytes(std::vector<T>& items) const {
  std::string bytes(reinterpret_cast<const char*>(items.data()), items.size() * sizeof(T));
  Text(bytes);
  if (!reading_) return;
  items.resize(bytes.size() / sizeof(T));
  bytes.copy(reinterpret_cast<char*>(items.data()), items.size() * sizeof(T));
}

template <typename... T>
void Fields::CarryVariant(std::string_view tag, const std::array<const char*, sizeof...(T)>& names,
                          std::variant<T...>& value) const {
  std::string name = names[value.index()];
  (*this)(tag, name);
  size_t index = 0;
  ((name == names[index++] && !std::holds_alternative<T>(value) ? void(value = T()) : void()), ...);
  std::visit([&](auto& alternative) { (*this)(name, alternative); }, value);
}

}  // namespace surefoot
