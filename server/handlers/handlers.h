// One handler for each RPC. They only convert and pass on.
#pragma once

#include <memory>

#include "server/handlers/reactor.h"

namespace surefoot::handlers {

using Handler = std::shared_ptr<Reactor>(Call call);

Handler HandleCreate, HandleGet, HandleList, HandleDelete, HandleGetScores, HandleSetPose,
    HandleReset, HandleSetMap, HandleFlush, HandleGetView, HandleErase, HandleDownload,
    HandleStream, HandleWatch, HandleScoreTrajectories, HandleListMaps, HandleUploadMap,
    HandleSaveMap, HandleDownloadMap, HandleDeleteMap;

}  // namespace surefoot::handlers
