#include "client/library/point_cloud.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/library/measurements.h"
#include "proto/limits.h"

namespace surefoot {
namespace {

using Type = CloudView::Type;
using Field = CloudView::Field;

// Calls `visit` with a value of the field's type, if it has a known one.
template <typename Visit>
void WithType(Type type, Visit visit) {
  switch (type) {
    case Type::kInt8:
      return visit(int8_t{});
    case Type::kUint8:
      return visit(uint8_t{});
    case Type::kInt16:
      return visit(int16_t{});
    case Type::kUint16:
      return visit(uint16_t{});
    case Type::kInt32:
      return visit(int32_t{});
    case Type::kUint32:
      return visit(uint32_t{});
    case Type::kFloat32:
      return visit(float{});
    case Type::kFloat64:
      return visit(double{});
    case Type::kInt64:
      return visit(int64_t{});
    case Type::kUint64:
      return visit(uint64_t{});
  }
}

// The first field with one of the names that lies wholly inside a point.
const Field* Find(const CloudView& cloud, std::initializer_list<const char*> names) {
  for (const char* name : names) {
    for (const Field& field : cloud.fields) {
      bool fits = false;
      WithType(field.type,
               [&](auto value) { fits = field.offset + sizeof value <= cloud.point_step; });
      if (fits && absl::EqualsIgnoreCase(field.name, name)) return &field;
    }
  }
  return nullptr;
}

template <typename T, bool kReversed>
T Load(const uint8_t* data) {
  std::array<uint8_t, sizeof(T)> bytes;
  std::memcpy(bytes.data(), data, sizeof(T));
  if constexpr (kReversed) std::ranges::reverse(bytes);
  return std::bit_cast<T>(bytes);
}

// Calls `take(index, value)` for the field of each point.
template <typename Take>
void ForEach(const CloudView& cloud, const Field& field, Take take) {
  WithType(field.type, [&]<typename T>(T) {
    const size_t width = cloud.width;
    const size_t step = cloud.point_step;
    const bool reversed = cloud.big_endian;
    size_t index = 0;
    for (size_t row = 0; row < cloud.height; ++row) {
      const uint8_t* point = cloud.data.data() + row * cloud.row_step + field.offset;
      for (size_t column = 0; column < width; ++column, point += step)
        take(index++, reversed ? Load<T, true>(point) : Load<T, false>(point));
    }
  });
}

// Each point's time as it is stored, or nothing.
std::vector<double> RawTimes(const CloudView& cloud, size_t count) {
  std::vector<double> times;
  const Field* seconds = Find(cloud, {"time_sec"});
  const Field* nanoseconds = Find(cloud, {"time_nsec"});
  if (const Field* field =
          Find(cloud, {"time", "t", "timestamp", "time_stamp", "offset_time", "time_offset"})) {
    times.resize(count);
    const double scale = field->type == Type::kUint32 || field->type == Type::kInt32 ? 1e-9 : 1;
    ForEach(cloud, *field, [&](size_t i, double value) { times[i] = scale * value; });
  } else if (seconds != nullptr && nanoseconds != nullptr) {
    times.resize(count);
    ForEach(cloud, *seconds, [&](size_t i, double value) { times[i] = value; });
    ForEach(cloud, *nanoseconds, [&](size_t i, double value) { times[i] += 1e-9 * value; });
  }
  return times;
}

// Writes seconds after the stamp as every fourth value. Returns false if the times say nothing.
bool SetTimes(const std::vector<double>& times, int64_t stamp_ns, std::vector<float>& values) {
  constexpr size_t kSamples = 256;
  // Drivers leave the time of a missing return at zero.
  const auto returned = [&](size_t i) {
    return std::abs(values[4 * i]) + std::abs(values[4 * i + 1]) + std::abs(values[4 * i + 2]) > 0;
  };
  std::vector<double> sample;
  for (size_t i = 0; i < times.size(); i += (times.size() / kSamples) | 1) {
    if (returned(i) && std::isfinite(times[i])) sample.push_back(times[i]);
  }
  if (sample.empty()) return false;
  // A few wild times must not decide the unit of all the others.
  std::ranges::sort(sample);
  const double low = sample[sample.size() / 16];
  const double high = sample[sample.size() - 1 - sample.size() / 16];
  double first = low;
  double last = high;
  for (size_t i = 0; i < times.size(); ++i) {
    if (!(times[i] >= 2 * low - high && times[i] <= 2 * high - low) || !returned(i)) continue;
    first = std::min(first, times[i]);
    last = std::max(last, times[i]);
  }
  if (!(last > first)) return false;
  // A sweep lasts under a second, and more than a millisecond, which leaves one possible unit.
  double unit = 1;
  while ((last - first) * unit > 1 && unit > 2e-9) unit /= 1000;
  if ((last - first) * unit > 1) return false;

  const auto within_reach = [&](double zero) {
    return first * unit - zero >= -1 && last * unit - zero <= 1;
  };
  const double stamp = static_cast<double>(stamp_ns) * 1e-9;
  const double zero = within_reach(0) ? 0 : within_reach(stamp) ? stamp : first * unit;
  for (size_t i = 0; i < times.size(); ++i) {
    values[4 * i + 3] = static_cast<float>(std::clamp(times[i] * unit - zero, -2., 2.));
  }
  return true;
}

}  // namespace

absl::StatusOr<v1::Measurement> ScanMeasurement(int64_t stamp_ns, const CloudView& cloud) {
  const size_t count = size_t{cloud.width} * cloud.height;
  if (count == 0) return ScanMeasurement(stamp_ns, {}, false);
  const size_t row_bytes = size_t{cloud.width} * cloud.point_step;
  if (count > proto::kMaxScanPoints || (cloud.height > 1 && cloud.row_step < row_bytes) ||
      size_t{cloud.row_step} * (cloud.height - 1) + row_bytes > cloud.data.size()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the cloud claims ", cloud.width, " x ", cloud.height, " points of ", cloud.point_step,
        " bytes and holds ", cloud.data.size(), " bytes. It is damaged, or has more than ",
        proto::kMaxScanPoints, " points."));
  }
  std::vector<float> values(4 * count);
  size_t axis = 0;
  for (const char* name : {"x", "y", "z"}) {
    const Field* field = Find(cloud, {name});
    if (field == nullptr) {
      return absl::InvalidArgumentError(
          absl::StrCat("the cloud has no field '", name, "'. It needs x, y and z."));
    }
    ForEach(cloud, *field, [out = &values[axis]]<typename T>(size_t i, T value) {
      if constexpr (std::is_same_v<T, double>) value = std::clamp(value, -1e30, 1e30);
      out[4 * i] = static_cast<float>(value);
    });
    ++axis;
  }
  if (SetTimes(RawTimes(cloud, count), stamp_ns, values))
    return ScanMeasurement(stamp_ns, values, true);
  for (size_t i = 1; i < count; ++i)
    std::memmove(&values[3 * i], &values[4 * i], 3 * sizeof(float));
  return ScanMeasurement(stamp_ns, std::span(values).first(3 * count), false);
}

}  // namespace surefoot
