// ns-3's proportional-fair scheduler, with the allocator listening at its interfaces.
//
// ns-3 asks its frequency-reuse algorithm which groups a client may have. Offering each group to
// one client alone decides who gets it, and leaves modulation, blocks and HARQ to ns-3.
#pragma once

#include <ns3/pf-ff-mac-scheduler.h>

#include "allocator.h"

namespace lmvt {

class SteeredScheduler : public PfFfMacScheduler,
                         FfMacSchedSapProvider,
                         FfMacSchedSapUser,
                         LteFfrSapProvider {
 public:
  // Set before the station is made, as ns-3 constructs its scheduler without arguments.
  static inline Allocator* allocator = nullptr;
  static inline bool by_weights = true;  // if not, ns-3 chooses among the open groups

  static TypeId GetTypeId() {
    static const TypeId id = TypeId("lmvt::SteeredScheduler")
                                 .SetParent<PfFfMacScheduler>()
                                 .AddConstructor<SteeredScheduler>();
    return id;
  }

  FfMacSchedSapProvider* GetFfMacSchedSapProvider() override { return this; }

  void SetFfMacSchedSapUser(FfMacSchedSapUser* mac) override {
    mac_ = mac;
    PfFfMacScheduler::SetFfMacSchedSapUser(this);
  }

  void SetLteFfrSapProvider(LteFfrSapProvider* reuse) override {
    reuse_ = reuse;
    PfFfMacScheduler::SetLteFfrSapProvider(this);
  }

 private:
  void SchedDlRlcBufferReq(const SchedDlRlcBufferReqParameters& queue) override {
    allocator->links[queue.m_rnti].queued_bytes = queue.m_rlcTransmissionQueueSize;
    stock_->SchedDlRlcBufferReq(queue);
  }

  void SchedDlCqiInfoReq(const SchedDlCqiInfoReqParameters& reports) override {
    for (const auto& report : reports.m_cqiList) allocator->OnCqi(report);
    stock_->SchedDlCqiInfoReq(reports);
  }

  void SchedDlTriggerReq(const SchedDlTriggerReqParameters& subframe) override {
    allocator->Plan(subframe.m_dlInfoList);
    stock_->SchedDlTriggerReq(subframe);
  }

  std::vector<bool> GetAvailableDlRbg() override {
    std::vector<bool> closed(allocator->n_groups);  // despite the name, true is not available
    for (size_t group = 0; group < closed.size(); ++group) {
      closed[group] = allocator->IsClosed(group);
    }
    return closed;
  }

  bool IsDlRbgAvailableForUe(int group, uint16_t rnti) override {
    return !by_weights || allocator->Owns(rnti, group);
  }

  void SchedDlConfigInd(const SchedDlConfigIndParameters& decided) override {
    for (const auto& data : decided.m_buildDataList) allocator->OnSent(data.m_dci);
    mac_->SchedDlConfigInd(decided);
  }

  // The rest is passed on.
#define PASS(to, call) \
  void call(const call##Parameters& parameters) override { to->call(parameters); }
  PASS(stock_, SchedDlPagingBufferReq)
  PASS(stock_, SchedDlMacBufferReq)
  PASS(stock_, SchedDlRachInfoReq)
  PASS(stock_, SchedUlTriggerReq)
  PASS(stock_, SchedUlNoiseInterferenceReq)
  PASS(stock_, SchedUlSrInfoReq)
  PASS(stock_, SchedUlMacCtrlInfoReq)
  PASS(stock_, SchedUlCqiInfoReq)
  PASS(mac_, SchedUlConfigInd)
#undef PASS
  std::vector<bool> GetAvailableUlRbg() override { return reuse_->GetAvailableUlRbg(); }
  uint8_t GetTpc(uint16_t rnti) override { return reuse_->GetTpc(rnti); }
  uint16_t GetMinContinuousUlBandwidth() override { return reuse_->GetMinContinuousUlBandwidth(); }

  // A lone cell reuses no frequencies, so it bars nobody and needs no reports.
  bool IsUlRbgAvailableForUe(int, uint16_t) override { return true; }
  void ReportDlCqiInfo(const SchedDlCqiInfoReqParameters&) override {}
  void ReportUlCqiInfo(const SchedUlCqiInfoReqParameters&) override {}
  void ReportUlCqiInfo(std::map<uint16_t, std::vector<double>>) override {}

  FfMacSchedSapProvider* stock_ = PfFfMacScheduler::GetFfMacSchedSapProvider();
  FfMacSchedSapUser* mac_ = nullptr;
  LteFfrSapProvider* reuse_ = nullptr;
};

}  // namespace lmvt
