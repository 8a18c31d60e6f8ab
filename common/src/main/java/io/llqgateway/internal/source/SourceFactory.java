package io.llqgateway.internal.source;

/**
 * Makes sources. The product uses {@link SourceKind#create}; tests put scripted servers in its
 * place.
 */
@FunctionalInterface
public interface SourceFactory {
  Source create(SourceKind kind, SourceEnvironment environment, SourceConfig config);
}
