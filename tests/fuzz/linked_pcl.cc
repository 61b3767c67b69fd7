// The fuzzer has the module linked in, so that it is instrumented with the rest.
#include "client/logs/pcl_calls.h"

absl::StatusOr<const surefoot::logs::PclCalls*> surefoot::logs::LoadPcl() {
  return SurefootPclCalls();
}
