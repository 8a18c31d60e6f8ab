package io.llqgateway.internal.source;

import io.llqgateway.internal.dns.Question;
import java.util.List;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * All that the rest of the gateway knows of one URL scheme. A new kind of source is listed in
 * {@code SourceKinds}.
 *
 * @param scheme as in a URL and in the {@code protocol} label of metrics
 * @param parameters those that its URL may have
 * @param questions those whose answers it can deliver completely
 * @param links set if its URL names a network interface and not a server. The port, the traits and
 *     the maker then have no meaning.
 */
public record SourceKind(
    String scheme,
    int defaultPort,
    List<String> parameters,
    Set<Trait> traits,
    Predicate<Question> questions,
    BiFunction<SourceEnvironment, SourceConfig, Source> maker,
    Link.@Nullable Opener links) {
  /** A kind whose URL names a server. */
  public SourceKind(
      String scheme,
      int defaultPort,
      List<String> parameters,
      Set<Trait> traits,
      Predicate<Question> questions,
      BiFunction<SourceEnvironment, SourceConfig, Source> maker) {
    this(scheme, defaultPort, parameters, traits, questions, maker, null);
  }

  /** A kind whose URL names a network interface. */
  public static SourceKind ofLinks(String scheme, Link.Opener links) {
    return new SourceKind(
        scheme,
        0,
        LinkUrl.PARAMETERS,
        Set.of(),
        question -> true,
        (environment, config) -> {
          throw new IllegalArgumentException(scheme + ":// has no server");
        },
        links);
  }

  /** How its servers differ from others. */
  public enum Trait {
    TLS,
    /** The server sends changes by itself. Other sources poll, which checks its health too. */
    SUBSCRIBES,
    /** The source can {@link Source#followZone}, which keeps cached answers fresh. */
    FOLLOWS_ZONES,
    /** A server that declines a subscription is polled instead. */
    POLLED_IF_DECLINED,
    /** Updates go to the URL's own address, even if {@code dns=} names another. */
    TAKES_UPDATES,
    /** Updates go over UDP whenever the server can read them there. */
    UPDATES_OVER_UDP
  }

  public boolean has(Trait trait) {
    return traits.contains(trait);
  }

  public boolean canFollow(Question question) {
    return questions.test(question);
  }

  public Source create(SourceEnvironment environment, SourceConfig config) {
    return maker.apply(environment, config);
  }
}
