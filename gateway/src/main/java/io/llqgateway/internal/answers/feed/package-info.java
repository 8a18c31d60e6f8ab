/** One feed per question: it turns a source's reports into numbered sets for every loop. */
@NullMarked
package io.llqgateway.internal.answers.feed;

import org.jspecify.annotations.NullMarked;
