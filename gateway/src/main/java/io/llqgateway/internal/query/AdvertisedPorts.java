package io.llqgateway.internal.query;

/** The ports that discovery points clients to; 0 where the gateway does not listen. */
public record AdvertisedPorts(int llq, int push) {}
