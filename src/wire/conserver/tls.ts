// What conserver's own programs need of TLS.

/**
 * They read this much each time the socket wakes them. The rest of a larger record would wait
 * inside their TLS library, unseen, until something more came.
 */
export const MAX_TLS_RECORD = 8192;
