package io.llqgateway.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

class AliasFollowerTest extends ClientRig {
  private static final Question WWW = Question.of("www.a.test", Type.A);

  private final List<Update> updates = new ArrayList<>();

  private void follow(Question question) {
    var mailbox = ListenerMailbox.ofRecords(updates::add, client.loop()::execute, () -> false);
    new AliasFollower(core, question, mailbox::post);
    seconds(3);
  }

  private CompletableFuture<List<RecordSet>> lookUp(Question question) {
    CompletableFuture<List<RecordSet>> result = new CompletableFuture<>();
    new OneShotLookup<>(
        client.loop(),
        Duration.ofSeconds(10),
        post -> new AliasFollower(core, question, post),
        result);
    seconds(1);
    return result;
  }

  private static List<String> texts(List<Answer> answers) {
    return answers.stream().map(answer -> answer.name() + " " + answer.text()).toList();
  }

  private static LookupException failure(CompletableFuture<?> result) {
    return (LookupException) result.handle((value, failure) -> failure).getNow(null);
  }

  @Test
  void aRetargetReplacesTheChainInOneUpdate() {
    zone.add(
        alias("www", "blue.a.test."),
        address("blue", "192.0.2.50"),
        address("green", "192.0.2.50"));
    follow(WWW);
    change(data -> data.remove(alias("www", "blue.a.test.")).add(alias("www", "green.a.test.")));
    assertThat(updates).hasSize(2);
    assertThat(texts(updates.get(1).removed()))
        .containsExactly("www.a.test. blue.a.test.", "blue.a.test. 192.0.2.50");
    assertThat(texts(updates.get(1).added()))
        .containsExactly("www.a.test. green.a.test.", "green.a.test. 192.0.2.50");
    assertThat(origin.subscriptions()).isEqualTo(2);
  }

  @Test
  void aRefusedTargetGivesTheAliasWithAnOutage() {
    zone.add(alias("www", "cdn.other.test."));
    follow(WWW);
    assertThat(texts(updates.get(0).answers())).containsExactly("www.a.test. cdn.other.test.");
    assertThat(updates.get(0).outage().orElseThrow().reason()).startsWith("cdn.other.test. A: ");
  }

  @Test
  void aQuestionForTheAliasItselfStopsThere() {
    zone.add(alias("www", "blue.a.test."), alias("blue", "green.a.test."));
    follow(Question.of("www.a.test", Type.CNAME));
    assertThat(texts(updates.get(0).answers())).containsExactly("www.a.test. blue.a.test.");
  }

  @Test
  void aLookupFollowsEightAliasesAndNoMore() {
    for (int i = 0; i < 9; i++) {
      zone.add(alias("n" + i, "n" + (i + 1) + ".a.test."));
    }
    zone.add(address("n9", "192.0.2.50"));
    assertThat(lookUp(Question.of("n1.a.test", Type.A)).getNow(List.of()))
        .hasSize(9)
        .endsWith(RecordSet.of(address("n9", "192.0.2.50")));
    assertThat(failure(lookUp(Question.of("n0.a.test", Type.A))))
        .hasMessageContaining("more than 8");
    assertThat(origin.subscriptions()).isZero();
  }

  @Test
  void aLookupTriesUntilItsLimitUnlessItIsRefused() {
    assertThat(failure(lookUp(Question.of("other.test", Type.A))).kind())
        .isEqualTo(Outage.Kind.REFUSED);

    failing = name -> true;
    CompletableFuture<List<RecordSet>> result = lookUp(WWW);
    time.advanceMillis(8999);
    assertThat(result).isNotDone();
    time.advanceMillis(1);
    assertThat(failure(result)).hasMessageContaining("SERVFAIL");

    result = lookUp(WWW);
    failing = name -> false;
    seconds(5);
    assertThat(result).isCompletedWithValue(List.of(RecordSet.EMPTY));
    assertThat(origin.subscriptions()).isZero();
  }
}
