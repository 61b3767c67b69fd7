#pragma once

#include <memory>

namespace surefoot {

// If `pointer` is a Derived, or was one when it was saved, serialises that. One that is not there
// yet is made from `arguments`.
template <typename Derived, typename Archive, typename Pointer, typename... Arguments>
void SerializeAs(Archive& archive, Pointer& pointer, const Arguments&... arguments) {
  bool is = dynamic_cast<Derived*>(pointer.get()) != nullptr;
  archive(is);
  if (!is) return;
  if (pointer == nullptr) pointer = std::make_unique<Derived>(arguments...);
  archive(static_cast<Derived&>(*pointer));
}

}  // namespace surefoot
