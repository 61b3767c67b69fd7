// Making a scan from a PCL cloud. Only a program that includes this needs PCL.
#pragma once

#include <pcl/PCLPointCloud2.h>
#include <pcl/conversions.h>
#include <pcl/point_cloud.h>

#include "client/library/point_cloud.h"

namespace surefoot {

inline absl::StatusOr<v1::Measurement> ScanMeasurement(int64_t stamp_ns,
                                                       const pcl::PCLPointCloud2& cloud) {
  CloudView view = {.width = cloud.width,
                    .height = cloud.height,
                    .point_step = cloud.point_step,
                    .row_step = cloud.row_step,
                    .big_endian = cloud.is_bigendian != 0,
                    .data = cloud.data};
  for (const pcl::PCLPointField& field : cloud.fields) {
    view.fields.push_back({field.name, field.offset, static_cast<CloudView::Type>(field.datatype)});
  }
  return ScanMeasurement(stamp_ns, view);
}

template <typename PointType>
absl::StatusOr<v1::Measurement> ScanMeasurement(int64_t stamp_ns,
                                                const pcl::PointCloud<PointType>& cloud) {
  pcl::PCLPointCloud2 packed;
  if (!cloud.empty()) pcl::toPCLPointCloud2(cloud, packed);
  return ScanMeasurement(stamp_ns, packed);
}

}  // namespace surefoot
