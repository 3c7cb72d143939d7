#pragma once

#include "replay/participant.hpp"

namespace weft::cli {

/// The name of the edit through which a check reads a boundary. It is no run of the scenario's.
inline constexpr const char* checking_edit = "expect";

/// The claims that do not hold. It leaves `consistent` to the audit.
std::vector<Failure> unmet(const step::Expect& expect, Participant& participant, Simulation& simulation);

/// Equality as weft has it, where a value that no document can hold equals nothing.
bool same(const std::optional<Json>& left, const std::optional<Json>& right);
/// A value for a failure's message.
std::string show_found(const std::optional<Json>& value);

}  // namespace weft::cli
