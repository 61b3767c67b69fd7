#pragma once

#include <GeographicLib/LocalCartesian.hpp>

#include "core/base/public_types.h"
#include "core/config.h"

namespace surefoot::gps {

// East-north-up about a point on WGS 84.
class LocalFrame {
 public:
  LocalFrame() = default;
  explicit LocalFrame(const Geodetic& origin)
      : frame_(origin.latitude_deg, origin.longitude_deg, origin.altitude_m) {}

  Vector3 ToEnu(const Geodetic& place) const {
    Vector3 enu;
    frame_.Forward(place.latitude_deg, place.longitude_deg, place.altitude_m, enu.x(), enu.y(),
                   enu.z());
    return enu;
  }

  Geodetic ToGeodetic(const Vector3& enu) const {
    Geodetic place;
    frame_.Reverse(enu.x(), enu.y(), enu.z(), place.latitude_deg, place.longitude_deg,
                   place.altitude_m);
    return place;
  }

  Geodetic origin() const {
    return {frame_.LatitudeOrigin(), frame_.LongitudeOrigin(), frame_.HeightOrigin()};
  }

  void Serialize(base::Archive archive) {
    Geodetic place = origin();
    archive.Carry(place);
    if (archive.reading()) *this = LocalFrame(place);
  }

 private:
  GeographicLib::LocalCartesian frame_;
};

}  // namespace surefoot::gps
