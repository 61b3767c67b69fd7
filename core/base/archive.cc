#include "core/base/archive.h"

#include <algorithm>
#include <stdexcept>

namespace surefoot::base {

Archive Archive::Writing(Field& root, TransientBytes* transient) {
  Archive archive;
  archive.field_ = &root;
  archive.transient_ = transient;
  return archive;
}

Archive Archive::Reading(Field& root, TransientBytes* transient) {
  Archive archive = Writing(root, transient);
  archive.reading_ = true;
  return archive;
}

Archive Archive::InTransientBytes() const {
  Archive archive = *this;
  archive.field_ = nullptr;
  archive.in_transient_bytes_ = true;
  return archive;
}

Archive Archive::operator[](std::string_view name) const {
  if (field_ == nullptr) return *this;
  Archive part = *this;
  std::vector<Field>& parts = field_->parts;
  for (size_t left = parts.size(); left > 0; --left) {
    if (field_->next_part >= parts.size()) field_->next_part = 0;
    part.field_ = &parts[field_->next_part++];
    if (part.field_->name == name) return part;
  }
  part.field_ = reading_ ? nullptr : &parts.emplace_back(Field{std::string(name)});
  return part;
}

void Archive::CarryTransient(void* data, size_t size) const {
  std::string& bytes = transient_->bytes;
  if (!reading_) {
    bytes.append(static_cast<const char*>(data), size);
    return;
  }
  if (bytes.copy(static_cast<char*>(data), size, transient_->bytes_read) < size)
    throw std::runtime_error("it is cut off");
  transient_->bytes_read += size;
}

void Archive::Reals(std::span<double> values) const {
  if (in_transient_bytes_) return CarryTransient(values.data(), values.size_bytes());
  if (field_ == nullptr) return;
  if (!reading_) {
    field_->reals.insert(field_->reals.end(), values.begin(), values.end());
  } else if (field_->reals_read + values.size() <= field_->reals.size()) {
    std::copy_n(field_->reals.data() + field_->reals_read, values.size(), values.begin());
    field_->reals_read += values.size();
  }
}

void Archive::Integer(int64_t& value) const {
  if (in_transient_bytes_) return CarryTransient(&value, sizeof value);
  if (field_ == nullptr) return;
  if (!reading_) return field_->integers.push_back(value);
  if (field_->integers_read < field_->integers.size())
    value = field_->integers[field_->integers_read++];
}

void Archive::Text(std::string& value) const {
  if (in_transient_bytes_) {
    size_t size = value.size();
    Carry(size);
    value.resize(size);
    return CarryTransient(value.data(), size);
  }
  if (field_ == nullptr) return;
  if (!reading_) return field_->texts.push_back(value);
  if (field_->texts_read < field_->texts.size()) value = field_->texts[field_->texts_read++];
}

}  // namespace surefoot::base
