package io.llqgateway.internal.admin.http;

import io.llqgateway.internal.answers.feed.FeedStatus;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.PriorityQueue;

/**
 * A request for one page of questions, busiest first.
 *
 * @param words search words, in lower case, that must all occur in the question's name and type
 * @param records how many records to show of each question
 */
record QuestionPageRequest(
    List<String> words, boolean staleOnly, int offset, int limit, int records) {

  /** Ties are broken by the question, so that pages neither overlap nor skip. */
  private static final Comparator<FeedStatus> BUSIEST_FIRST =
      Comparator.comparingInt((FeedStatus feed) -> -feed.subscribers())
          .thenComparing(feed -> feed.question().name().wire(), Arrays::compareUnsigned)
          .thenComparingInt(feed -> feed.question().type())
          .thenComparingInt(feed -> feed.question().dnsClass());

  /** The chosen feeds, and counts over all of them. */
  record Page(List<FeedStatus> feeds, int total, int stale, int matched) {}

  /** Throws {@link IllegalArgumentException} with the reason. */
  static QuestionPageRequest parse(Parameters parameters) {
    parameters.allowOnly("search", "stale", "offset", "limit", "records");
    String stale = parameters.text("stale", "false");
    if (!stale.matches("true|false")) {
      throw new IllegalArgumentException("stale must be true or false");
    }
    String search = parameters.text("search", "").strip().toLowerCase(Locale.ROOT);
    return new QuestionPageRequest(
        search.isEmpty() ? List.of() : Arrays.stream(search.split("\\s+")).distinct().toList(),
        stale.equals("true"),
        parameters.number("offset", 0, 100_000_000),
        parameters.number("limit", 50, 1000),
        parameters.number("records", 100, 10_000));
  }

  /** One pass that keeps only the feeds up to the end of the page. */
  Page select(Iterable<FeedStatus> feeds) {
    PriorityQueue<FeedStatus> kept = new PriorityQueue<>(BUSIEST_FIRST.reversed());
    int total = 0;
    int stale = 0;
    int matched = 0;
    for (FeedStatus feed : feeds) {
      total++;
      stale += feed.outage() == null ? 0 : 1;
      if (!matches(feed)) {
        continue;
      }
      matched++;
      if (kept.size() < offset + limit) {
        kept.add(feed);
      } else if (!kept.isEmpty() && BUSIEST_FIRST.compare(feed, kept.element()) < 0) {
        kept.remove();
        kept.add(feed);
      }
    }
    ArrayDeque<FeedStatus> page = new ArrayDeque<>();
    while (kept.size() > offset) {
      page.addFirst(kept.remove());
    }
    return new Page(List.copyOf(page), total, stale, matched);
  }

  private boolean matches(FeedStatus feed) {
    if (staleOnly && feed.outage() == null) {
      return false;
    }
    return words.isEmpty()
        || words.stream().allMatch(feed.question().toString().toLowerCase(Locale.ROOT)::contains);
  }
}
