/* A model's stored form; see docs/formats.md. */
#ifndef MATCHMC_MODEL_FORMAT_H
#define MATCHMC_MODEL_FORMAT_H

#include "data/model.h"

void model_write(Writer *writer, const Model *model);
Model *model_read(Reader *reader);
/* An origin and a unit, which must suit the link. */
Scale scale_read(Reader *reader, Link link);

#endif
