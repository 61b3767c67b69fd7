#pragma once

#include <GeographicLib/LocalCartesian.hpp>

#include "core/config.h"

namespace surefoot {

// East-north-up about a point on WGS 84.
class LocalFrame {
 public:
  explicit LocalFrame(const Geodetic& origin = {})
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

  template <typename Archive>
  void Serialize(Archive& archive) {
    Geodetic origin = {frame_.LatitudeOrigin(), frame_.LongitudeOrigin(), frame_.HeightOrigin()};
    archive(origin);
    *this = LocalFrame(origin);
  }

 private:
  GeographicLib::LocalCartesian frame_;
};

}  // namespace surefoot
