// docs/formats.md describes the bytes. A change to them needs a new version, and a reader for the
// old.
#include <zlib.h>

#include <cstring>

#include "core/base/status.h"
#include "core/lie/so3.h"
#include "core/map/place_map.h"
#include "core/pipeline/pipeline.h"

namespace surefoot::map {
namespace {

constexpr uint32_t kMapVersion = 2;
constexpr size_t kHeadBytes = kMagic.size() + sizeof kMapVersion;

constexpr double kFarthestM = 1e8;
constexpr uint32_t kMostParts = 1U << 30;
// Many times what a keyframe has, and a bound on the work that one can cause.
constexpr size_t kMostPoints = 100'000;
constexpr size_t kMostStoredWalls = 10'000;
constexpr size_t kMostStoredObstacles = size_t{PlanGrid::kMostSide} * PlanGrid::kMostSide;

uint32_t Checksum(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

struct Writer {
  static constexpr bool kReads = false;
  void Bytes(const void* data, size_t size) { out.append(static_cast<const char*>(data), size); }
  static bool Has(size_t /*size*/) { return true; }

  std::string out;
};

struct Reader {
  static constexpr bool kReads = true;
  void Bytes(void* data, size_t size) {
    if (size == 0 || !Has(size)) return;
    std::memcpy(data, in.data(), size);
    in.remove_prefix(size);
  }
  bool Has(size_t size) { return whole = whole && size <= in.size(); }

  std::string_view in;
  bool whole = true;
};

// One description of the layout serves both ways. A writer changes nothing.
template <typename Io>
class Layout {
 public:
  Layout(Io& io, uint32_t version) : io_(io), version_(version) {}

  void Carry(PlaceMap& map) {
    if (Present(map.origin))
      Numbers(map.origin->latitude_deg, map.origin->longitude_deg, map.origin->altitude_m);
    Count(map.keyframes, sizeof(Pose));
    for (Keyframe& keyframe : map.keyframes) Carry(keyframe);
    Count(map.links, sizeof(Pose));
    for (Link& link : map.links) {
      Numbers(link.from, link.to, link.pose.rotation, link.pose.position, link.translation_std,
              link.rotation_std, link.length_m);
      Flag(link.loop);
    }
  }

 private:
  void Carry(Keyframe& keyframe) {
    Numbers(keyframe.pose.rotation, keyframe.pose.position, keyframe.tilt_std);
    if (Present(keyframe.fix)) Numbers(keyframe.fix->position, keyframe.fix->std);
    if constexpr (Io::kReads) keyframe.submap = std::make_shared<Submap>();
    auto& submap = const_cast<Submap&>(*keyframe.submap);
    Numbers(submap.reach_m);
    Array(submap.points);
    Array(submap.walls);
    if (version_ == 1) {
      if constexpr (Io::kReads) submap.id = submap.PointsChecksum();
      return;
    }
    Occupancy& occupancy = submap.occupancy;
    PlanGrid& grid = occupancy.grid;
    Numbers(keyframe.part, submap.id, occupancy.floor_m);
    Array(occupancy.obstacles);
    Numbers(grid.first_column, grid.first_row, grid.width, grid.height);
    Array(occupancy.deflated);
  }

  template <typename... T>
  void Numbers(T&... values) {
    (io_.Bytes(&values, sizeof values), ...);
  }

  void Flag(bool& flag) {
    uint8_t byte = flag ? 1 : 0;
    Numbers(byte);
    if constexpr (Io::kReads) flag = byte != 0;
  }

  template <typename T>
  bool Present(std::optional<T>& value) {
    bool present = value.has_value();
    Flag(present);
    if (present && !value) value = T();
    return present;
  }

  template <typename List>
  void Count(List& items, size_t least_bytes) {
    auto count = static_cast<uint32_t>(items.size());
    Numbers(count);
    if constexpr (Io::kReads) items.resize(io_.Has(count * least_bytes) ? count : 0);
  }

  template <typename List>
  void Array(List& items) {
    Count(items, sizeof items[0]);
    io_.Bytes(items.data(), items.size() * sizeof items[0]);
  }

  Io& io_;
  const uint32_t version_;
};

// These are written so that a NaN fails.
bool IsStd(double std) { return std >= 1e-6 && std <= kFarthestM; }

bool IsValid(const Occupancy& occupancy) {
  const PlanGrid& grid = occupancy.grid;
  const auto within = [](int32_t first, int32_t count) {
    return count >= 0 && count <= PlanGrid::kMostSide && first <= 0 &&
           first >= -PlanGrid::kMostSide;
  };
  return within(grid.first_column, grid.width) && within(grid.first_row, grid.height) &&
         std::abs(occupancy.floor_m) < kFarthestM &&
         occupancy.obstacles.size() <= kMostStoredObstacles;
}

bool IsValid(const Keyframe& keyframe) {
  const Submap& submap = *keyframe.submap;
  const EarthFix fix = keyframe.fix.value_or(EarthFix());
  return lie::IsSound(keyframe.pose) && IsStd(keyframe.tilt_std) &&
         fix.position.norm() < kFarthestM && IsStd(fix.std.x()) && IsStd(fix.std.y()) &&
         IsStd(fix.std.z()) && submap.reach_m >= Submap::kLeastReachM &&
         submap.reach_m <= Submap::kMostReachM && submap.points.size() <= kMostPoints &&
         submap.walls.size() <= kMostStoredWalls && IsValid(submap.occupancy) &&
         keyframe.part < kMostParts;
}

bool IsValid(const PlaceMap& map) {
  const Geodetic origin = map.origin.value_or(Geodetic());
  const auto sound_link = [&](const Link& link) {
    return std::max(link.from, link.to) < map.keyframes.size() && link.from != link.to &&
           map.keyframes[link.from].part == map.keyframes[link.to].part &&
           lie::IsSound(link.pose) && IsStd(link.translation_std) && IsStd(link.rotation_std) &&
           link.length_m >= 0 && link.length_m < kFarthestM;
  };
  return std::abs(origin.latitude_deg) <= 90 && std::abs(origin.longitude_deg) <= 360 &&
         std::abs(origin.altitude_m) < kFarthestM && !map.keyframes.empty() &&
         std::ranges::all_of(map.keyframes, [](const Keyframe& each) { return IsValid(each); }) &&
         std::ranges::all_of(map.links, sound_link);
}

// A map that has nothing more than version 1 holds is written as that, so it keeps its bytes.
uint32_t VersionOf(const PlaceMap& map) {
  const auto fits_first = [](const Keyframe& keyframe) {
    return keyframe.part == 0 && keyframe.submap->occupancy.empty();
  };
  return std::ranges::all_of(map.keyframes, fits_first) ? 1 : kMapVersion;
}

std::string ToBytes(const PlaceMap& map) {
  const uint32_t version = VersionOf(map);
  Writer writer = {std::string(kMagic)};
  writer.out.reserve(map.bytes());
  writer.Bytes(&version, sizeof version);
  Layout(writer, version).Carry(const_cast<PlaceMap&>(map));
  const uint32_t checksum = Checksum(writer.out);
  writer.Bytes(&checksum, sizeof checksum);
  return std::move(writer.out);
}

absl::StatusOr<SharedMap> FromBytes(std::string_view bytes) {
  if (!bytes.starts_with(kMagic))
    return base::BadInput("it is not a Surefoot map. Give a file that --save-map wrote.");
  uint32_t version = 0;
  uint32_t checksum = 0;
  const bool long_enough = bytes.size() >= kHeadBytes + sizeof checksum;
  if (long_enough) {
    Reader{bytes.substr(kMagic.size())}.Bytes(&version, sizeof version);
    Reader{bytes.substr(bytes.size() - sizeof checksum)}.Bytes(&checksum, sizeof checksum);
    bytes.remove_suffix(sizeof checksum);
  }
  if (!long_enough || checksum != Checksum(bytes))
    return base::BadInput("the map is damaged or cut short: its checksum is wrong. Copy it again.");
  if (version > kMapVersion) {
    return absl::FailedPreconditionError(absl::StrCat("the map has version ", version,
                                                      ", and this release reads up to ",
                                                      kMapVersion, ". Upgrade Surefoot."));
  }
  auto map = std::make_shared<PlaceMap>();
  Reader reader = {bytes.substr(kHeadBytes)};
  Layout(reader, version).Carry(*map);
  if (version == 0 || !reader.whole || !reader.in.empty() || !IsValid(*map))
    return base::BadInput(
        "the map holds what Surefoot never writes. Make it again with --save-map.");
  return map;
}

}  // namespace

uint32_t Submap::PointsChecksum() const {
  return Checksum({reinterpret_cast<const char*>(points.data()), sizeof points[0] * points.size()});
}

}  // namespace surefoot::map

namespace surefoot {

std::string WriteMap(const PlaceMap& place_map) { return map::ToBytes(place_map); }
absl::StatusOr<SharedMap> ReadMap(std::string_view bytes) { return map::FromBytes(bytes); }

void SerializeMap(base::Archive archive, SharedMap& map) {
  std::string bytes = map != nullptr && !archive.reading() ? WriteMap(*map) : "";
  archive.Carry(bytes);
  if (!archive.reading() || bytes.empty()) return;
  const absl::StatusOr<SharedMap> read = ReadMap(bytes);
  if (!read.ok()) throw std::runtime_error(std::string(read.status().message()));
  map = *read;
}

}  // namespace surefoot
