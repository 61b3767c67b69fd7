#include "core/base/fields.h"

#include <algorithm>

namespace surefoot {

Fields Fields::operator[](std::string_view name) const {
  if (field_ == nullptr) return *this;
  std::vector<Field>& parts = field_->parts;
  for (size_t left = parts.size(); left > 0; --left) {
    if (field_->next_part >= parts.size()) field_->next_part = 0;
    if (Field& part = parts[field_->next_part++]; part.name == name) return {&part, reading_};
  }
  if (reading_) return {nullptr, true};
  parts.push_back({std::string(name)});
  return {&parts.back(), false};
}

void Fields::Reals(std::span<double> values) const {
  if (field_ == nullptr) return;
  if (!reading_) {
    field_->reals.insert(field_->reals.end(), values.begin(), values.end());
  } else if (field_->reals_read + values.size() <= field_->reals.size()) {
    std::copy_n(field_->reals.data() + field_->reals_read, values.size(), values.begin());
    field_->reals_read += values.size();
  }
}

void Fields::Integer(int64_t& value) const {
  if (field_ == nullptr) return;
  if (!reading_) return field_->integers.push_back(value);
  if (field_->integers_read < field_->integers.size())
    value = field_->integers[field_->integers_read++];
}

void Fields::Text(std::string& value) const {
  if (field_ == nullptr) return;
  if (!reading_) return field_->texts.push_back(value);
  if (field_->texts_read < field_->texts.size()) value = field_->texts[field_->texts_read++];
}

}  // namespace surefoot
