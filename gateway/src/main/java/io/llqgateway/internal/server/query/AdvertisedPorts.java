package io.llqgateway.internal.server.query;

/** The ports that discovery points clients to; 0 where the gateway has no listener for them. */
public record AdvertisedPorts(int llq, int push) {}
