/* The fixed limits; docs/limits.md explains each. */
#ifndef MATCHMC_LIMITS_H
#define MATCHMC_LIMITS_H

enum {
    MAX_IDS = 20000000, /* on one side */
    MAX_ID_BYTES = 65535,
    MAX_PAIRS = 1000000000,
    MAX_FIT_RANK = 100,
    MAX_MODEL_RANK = 256,
    /* Of one side's attributes: keys, numbers in one vector, and columns once they are encoded. */
    MAX_ATTRIBUTES = 1000,
    MAX_VECTOR_LENGTH = 4096,
    MAX_FEATURES = 50000,
    MAX_TAGS = 10000, /* of one key; rarer ones are left out */
    /* Base64 adds a third, and pg_dump cannot write a text value of 1 GB. */
    MAX_VALUE_BYTES = 700 << 20
};

/* With these, weighted sums of squares stay finite. */
#define MAX_REWARD 1e100
#define MIN_WEIGHT 1e-30
#define MAX_WEIGHT 1e30

/* Far above any fit of rewards within the limits, yet every formula stays finite. */
#define MAX_EFFECT 1e130
#define MAX_FACTOR 1e65

#endif
