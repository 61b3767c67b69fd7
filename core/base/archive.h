// Saves and restores the state of the core's classes.
//
// A class lists its state once, in `Serialize`, which both writes and reads. Each member is either
//
//   lasting: stored under a name, and read by every later release; or
//   transient: stored in order without a name, and read only by a build of the same code. Any other
//     build leaves it at its default.
//
// Make a member lasting if a user would miss it after an upgrade. A reader ignores a name that it
// does not know, and leaves a value alone if its name is missing. So a name may be added or
// dropped, but never given another meaning or unit.
//
// The items of a list share their names, and the values of one name are read back in the order of
// their writing. So an item must read a name exactly when it wrote it. If that depends on a
// condition, store the condition too, as an optional does.
#pragma once

#include <Eigen/Core>
#include <array>
#include <bitset>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <variant>
#include <vector>

#include "core/stamp.h"

namespace surefoot::base {

// All the lasting values of one name, in the order of their writing. The items of a list share
// their names, so a long list costs no more than its numbers.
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

// All the transient values, as they lie in memory.
struct TransientBytes {
  std::string bytes;
  size_t bytes_read = 0;
};

// A place in a tree of fields, for writing or for reading. It is valid until a sibling is added.
class Archive {
 public:
  Archive() = default;  // Nowhere: it writes nothing.

  // Without `transient`, the transient members are passed over. Reading throws a std::exception if
  // there are too few of its bytes.
  static Archive Writing(Field& root, TransientBytes* transient = nullptr);
  static Archive Reading(Field& root, TransientBytes* transient = nullptr);

  bool reading() const { return reading_; }

  // Whether it reads without the transient members, so that a class must rebuild those it needs.
  bool upgrading() const { return reading_ && transient_ == nullptr; }

  template <typename T>
  void Lasting(std::string_view name, T& value) const {
    (*this)[name].Carry(value);
  }

  // All that these values hold is transient, even what their own classes list as lasting.
  template <typename... T>
  void Transient(T&... values) const {
    if (transient_ != nullptr) (InTransientBytes().Carry(values), ...);
  }

  // The field of this name.
  Archive operator[](std::string_view name) const;

  // Writes or reads a value at this very place.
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
  Archive InTransientBytes() const;
  void CarryTransient(void* data, size_t size) const;

  Field* field_ = nullptr;
  TransientBytes* transient_ = nullptr;
  bool reading_ = false;
  bool in_transient_bytes_ = false;
};

template <typename T>
void Serialize(Archive archive, std::optional<T>& item) {
  bool present = item.has_value();
  archive.Lasting("present", present);
  if (!present) return item.reset();
  // Clang refuses emplace for a nested struct with default values, and g++ warns of the other way.
  if constexpr (std::is_default_constructible_v<T>) {
    if (!item) item.emplace();
  } else {
    if (!item) item = T{};
  }
  archive.Carry(*item);
}

inline void Serialize(Archive archive, Stamp& stamp) {
  int64_t nanoseconds = stamp.count();
  archive.Integer(nanoseconds);
  stamp = Stamp(nanoseconds);
}

template <size_t N>
void Serialize(Archive archive, std::bitset<N>& bits) {
  uint64_t number = bits.to_ullong();
  archive.Carry(number);
  bits = number;
}

// Column by column.
template <int Rows, int Columns>
void Serialize(Archive archive, Eigen::Matrix<double, Rows, Columns>& matrix) {
  archive.Reals({matrix.data(), size_t{Rows} * Columns});
}

template <int Rows>
void Serialize(Archive archive, Eigen::Matrix<float, Rows, 1>& vector) {
  std::array<double, Rows> reals;
  std::copy_n(vector.data(), Rows, reals.begin());
  archive.Reals(reals);
  std::copy_n(reals.begin(), Rows, vector.data());
}

template <typename T>
void Archive::Carry(T& value) const {
  if constexpr (std::is_floating_point_v<T>) {
    double real = value;
    Reals({&real, 1});
    value = static_cast<T>(real);
  } else if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
    auto integer = static_cast<int64_t>(value);
    Integer(integer);
    value = static_cast<T>(integer);
  } else if constexpr (std::is_same_v<T, std::string>) {
    Text(value);
  } else if constexpr (requires { value.Serialize(*this); }) {
    value.Serialize(*this);
  } else if constexpr (requires { Serialize(*this, value); }) {
    Serialize(*this, value);
  } else {
    // A list has a count, unless it is an array.
    if constexpr (requires { value.resize(0); }) {
      size_t count = value.size();
      Lasting("count", count);
      value.resize(count);
    }
    for (size_t i = 0; i < value.size(); ++i) Carry(value[i]);
  }
}

template <typename T>
void Archive::CarryBytes(std::vector<T>& items) const {
  std::string bytes(reinterpret_cast<const char*>(items.data()), items.size() * sizeof(T));
  Text(bytes);
  if (!reading_) return;
  items.resize(bytes.size() / sizeof(T));
  bytes.copy(reinterpret_cast<char*>(items.data()), items.size() * sizeof(T));
}

template <typename... T>
void Archive::CarryVariant(std::string_view tag, const std::array<const char*, sizeof...(T)>& names,
                           std::variant<T...>& value) const {
  std::string name = names[value.index()];
  Lasting(tag, name);
  size_t index = 0;
  ((name == names[index++] && !std::holds_alternative<T>(value) ? void(value = T()) : void()), ...);
  std::visit([&](auto& alternative) { Lasting(name, alternative); }, value);
}

}  // namespace surefoot::base
