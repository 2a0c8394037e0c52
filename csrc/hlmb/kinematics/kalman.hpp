// The public path of the batch Kalman steps.
#pragma once

#include "hlmb/gaussian/kalman.hpp"
