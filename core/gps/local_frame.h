#pragma once

#include <GeographicLib/LocalCartesian.hpp>

#include "core/base/hand_over.h"
#include "core/config.h"

namespace surefoot {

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

  template <typename Archive>
  void Serialize(Archive& archive) {
    Geodetic place = origin();
    archive(place);
    if (Archive::is_loading::value) *this = LocalFrame(place);
  }
  void HandOver(Fields fields) {
    Geodetic place = origin();
    fields.Carry(place);
    if (fields.reading()) *this = LocalFrame(place);
  }

 private:
  GeographicLib::LocalCartesian frame_;
};

}  // namespace surefoot
